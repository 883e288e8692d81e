#pragma once

#include <map>
#include <set>
#include <unordered_set>

#include "read/content/segment_store.h"
#include "recovery/inspection.h"

namespace vfarch::recovery {

/// The content stream as all generations together list it, so that each segment is decoded once.
class StreamCheck {
 public:
  explicit StreamCheck(Inspection& inspection);

  /// Checks a trailer's table of segments, and notes its records. `listed` is its table of sections. Call it for the
  /// oldest trailer first.
  void add(const format::Trailer& trailer, std::span<const format::SectionRecord> listed);

  /// Ends the adding, and decodes each dictionary.
  void finish();

  const std::vector<format::SegmentRecord>& segments() const { return segments_; }

  /// Verifies and decodes a segment into `text`, and returns whether all of it is there. Thread-safe for different
  /// numbers.
  bool decode(std::size_t number, std::string& text);

  /// Reads from the content stream, and throws on damage as an ordinary read does. Thread-safe.
  void read(std::uint64_t offset, std::span<char> out) const;

  /// After decoding: the bytes of the stream that cannot be read through this trailer. Thread-safe.
  Ranges lost_to(const format::Trailer& trailer) const;

 private:
  /// What one trailer's tables give a reader.
  struct View {
    Ranges unlisted;
    std::set<std::uint64_t> dictionaries;
  };

  struct Outcome {
    std::uint32_t dictionary = 0;
    Ranges lost;
  };

  void add_segment(const format::SegmentRecord& record);

  Inspection& inspection_;
  read::SegmentStore store_;
  std::map<std::uint64_t, View> views_;  ///< By the trailer's offset.
  std::map<std::uint64_t, format::SectionRef> dictionaries_;
  std::map<std::uint64_t, format::SegmentRecord> listed_;  ///< By content offset, until finish().
  std::unordered_set<std::uint64_t> visited_leaves_;       ///< Their offsets.
  std::vector<format::SegmentRecord> segments_;
  std::vector<Outcome> outcomes_;
};

}  // namespace vfarch::recovery
