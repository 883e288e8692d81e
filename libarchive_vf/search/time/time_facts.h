#pragma once

// What the search index records of times, worked out from the content.

#include <cstdint>
#include <functional>

#include "search/time/time_records.h"

namespace vfarch::search {

struct TimesUpdate {
  std::uint64_t last_content = 0;  ///< That was looked at.
  bool took_work = false;          ///< So much that the next update should not have to look again.
};

/// Visits, in order, the records that the logs need which came after those that `old` has looked at.
TimesUpdate find_new_times(const read::Reader& reader, TimeRecords& old, unsigned threads,
                           const std::function<void(const format::TimeRecord&)>& visit);

/// Throws a damaged Error if the generation's records are malformed, or could make a search miss a line.
void verify_times(const read::Reader& reader, unsigned threads);

}  // namespace vfarch::search
