#pragma once

// The part of the search index that tells when the lines of a log were written, as spec/search-index.md defines it. A
// log is cut into *stretches* of whole lines, each with the least and the greatest of its stamps. Those are recorded as
// the lines give them, so the index holds in every zone and whatever the file's time.

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"
#include "format/index/stamps.h"

namespace vfarch::format {

/// Its limit of size is that of a seam section.
inline constexpr SectionType kTimeSection = section_type("time");

/// Whole seconds, both included.
struct StampBounds {
  std::int64_t least = 0;
  std::int64_t most = 0;

  bool operator==(const StampBounds&) const = default;
};

struct TimeStretch {
  std::uint64_t size = 0;
  std::uint64_t newlines = 0;  ///< So that a line can be numbered without reading the stretches before it.
  bool is_open = false;        ///< Its lines may have any time, and it has no bounds.
  std::array<std::optional<StampBounds>, kStampClocks> bounds;  ///< For each clock that one of its stamps has.

  void add(const Stamp& stamp);

  bool operator==(const TimeStretch&) const = default;
};

/// The stretches of one content. A log that has grown starts with some of an earlier version's, its *base*.
struct TimeRecord {
  std::uint64_t content = 0;
  std::uint64_t base = 0;  ///< 0 for none. Otherwise at most `content`: a long list goes on in a further record.
  std::uint64_t kept = 0;  ///< How many of the base's stretches come first.
  StampForm form;
  std::vector<TimeStretch> stretches;
};

/// With no more stretches, and a key of no more bytes, a record takes less than a quarter of a section.
inline constexpr std::size_t kMaxRecordStretches = 2048;
inline constexpr std::size_t kMaxStampKeySize = 255;

/// Builds the payload of a time section.
class TimeWriter {
 public:
  /// In the order of their contents.
  void add(const TimeRecord& record);
  bool is_full() const;

  /// The writer has looked at the contents up to `last_content`. It starts afresh.
  std::string finish(std::uint64_t last_content);

 private:
  std::string records_;
  std::uint64_t content_ = 0;
  std::int64_t second_ = 0;  ///< The last bound that was written.
};

/// Adds the section's records to `records`, and returns its `last_content`.
std::uint64_t decode_times(std::string_view payload, std::vector<TimeRecord>& records);

}  // namespace vfarch::format
