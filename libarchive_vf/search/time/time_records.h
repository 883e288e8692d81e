#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "format/index/time_index.h"
#include "search/index/index_sections.h"
#include "search/scan/content_finder.h"

namespace vfarch::search {

/// What the search index says of a content's times.
struct KnownTimes {
  std::uint64_t content = 0;  ///< Whose record says it: the content itself, or an earlier version.
  format::StampForm form;
  std::vector<format::TimeStretch> stretches;  ///< From the start without a gap, but maybe not to the end.

  std::uint64_t size() const;
};

/// The generation's records of times. Its methods throw a damaged Error where they are malformed. For one thread.
class TimeRecords {
 public:
  explicit TimeRecords(const read::Reader& reader);

  const Coverage& coverage() const { return coverage_; }
  std::span<const format::TimeRecord> records() const { return records_; }

  /// All stretches of the record at that place, those that it keeps of its base too.
  std::vector<format::TimeStretch> stretches_at(std::size_t place) const;

  /// Of how many bytes its content starts as its base does, for those stretches to hold.
  std::uint64_t kept_size(std::size_t place) const { return links_[place].kept_size; }

  /// By its own record, or else by that of a content which it starts like, as a log does that has grown since.
  std::optional<KnownTimes> find(std::uint64_t content, std::span<const FilePiece> pieces);

 private:
  struct Link {
    std::size_t base = 0;  ///< The place of the last record in the chain that gives one of the kept stretches.
    std::uint64_t kept_size = 0;
    bool is_continued = false;  ///< A later record has it as its base.
  };

  void link(std::size_t place);

  /// The place of the content's last record before `end`.
  std::optional<std::size_t> place_of(std::uint64_t content, std::size_t end) const;

  const read::Reader& reader_;
  ContentFinder finder_;
  std::vector<format::TimeRecord> records_;
  std::vector<Link> links_;
  Coverage coverage_;
  /// The places of the records that none continues, by where their contents start in the stream. Made at first need.
  std::optional<std::unordered_multimap<std::uint64_t, std::size_t>> by_start_;
};

/// Gives each file whose times the index knows its form, and the ranges that may have lines in the options' window. A
/// damaged index gets a warning.
void narrow_to_window(SearchPlan& plan, const SearchOptions& options, const WarningHandler& warn);

/// The time from which a file's stamps get a missing year. A file of 1970 has had its time erased, so the generation's
/// date stands in, or else the clock.
std::int64_t dating_time(const SearchPlan& plan, const PlannedFile& file);

}  // namespace vfarch::search
