#pragma once

// Loads segments and dictionaries through the cache, and chooses for each read between two ways of decoding.
//
// The *short path* (expand.h) expands only the codewords that a read overlaps. It needs no preparation, and suits
// random reads. The *long path* (phrase_table.h) first expands every phrase of the segment into a *phrase table*, after
// which a codeword is one copy. That pays only if much of the segment is read. So a segment starts on the short path,
// and gets a table when the AccessPredictor expects a reader to go on through it. The table is dropped when a read
// reaches the segment's end, or when too many newer ones exist. If the reader came a long way through the segment, it
// has *passed through*, and the segment is dropped too: one large sequential read then does not push everything else
// out of the cache.
//
// A compact segment has both paths too. Its short path is compact_expand.h, and its long path (compact_text.h) decodes
// from the segment's start into a *text*, which takes the place of the phrase table. A text grows only by as much as
// the reads so far have paid for, so a few reads near the end of a large segment never decode all of it.

#include <atomic>
#include <deque>
#include <functional>
#include <memory>

#include "read/cache/cache.h"
#include "read/decode/segment.h"
#include "vfarch/tooling/access.h"

namespace vfarch::read {

/// Adds what a short read of a segment needs: its head, and as a guess its body, unless that is large.
void list_start(const format::SegmentRecord& record, io::Needs& needs);

/// As far as can be told without its head, and so only for hints. Where a stored segment's bytes lie is known exactly.
inline bool is_stored(const format::SegmentRecord& record) {
  return record.ref.size - record.head_size == record.length;
}

/// Thread-safe.
class SegmentStore {
 public:
  using DictionaryFinder = std::function<format::SectionRef(std::uint32_t number)>;

  SegmentStore(const ArchiveFile& file, Cache& cache, format::Kernel kernel, DictionaryFinder find_dictionary,
               bool keep_pages);

  /// Number 0 is the built-in dictionary of the 256 single bytes.
  std::shared_ptr<const format::Dictionary> dictionary(std::uint32_t number) const;

  std::shared_ptr<const Segment> segment(const format::SegmentRecord& record) const;

  /// Like segment(), but bypasses the cache: for one pass over many segments. `imports`, if given, gets each import's
  /// number in the dictionary.
  std::shared_ptr<const Segment> load(const format::SegmentRecord& record,
                                      std::vector<std::uint32_t>* imports = nullptr) const;

  /// Fills `out`, which is not empty, from `offset` in the segment. Returns whether the reader has now passed
  /// through the segment, and so is likely to go on.
  bool read(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out,
            Access access = Access::unknown) const;

  /// Loads a segment and builds its phrase table, ahead of a sequential reader on another thread.
  void prepare(const format::SegmentRecord& record) const;

  /// Fills `out` with the whole segment, by the long path, and keeps nothing.
  void read_whole(const Segment& segment, char* out) const;

  format::Kernel kernel() const { return kernel_; }
  std::uint64_t codewords_decoded() const { return codewords_decoded_; }

 private:
  struct LongPath;

  std::shared_ptr<const Segment> load(const format::SegmentRecord& record, format::Pool& pool,
                                      std::vector<std::uint32_t>* imports) const;

  /// The segment's phrase table, if it has one or this read makes one worth building; else null. `run` comes from
  /// AccessPredictor::note_read().
  std::shared_ptr<const LongPath> long_path(const Segment& segment, std::uint32_t offset, std::uint32_t run,
                                            Access access) const;
  std::shared_ptr<const LongPath> build_long_path(const Segment& segment, Access access) const;

  /// The same for a compact segment's text, which it extends to the byte `end` if that is worth it.
  std::shared_ptr<const CompactText> text(const std::shared_ptr<const Segment>& segment, std::uint32_t offset,
                                          std::uint32_t end, std::uint32_t run, Access access) const;
  std::shared_ptr<const CompactText> build_text(const std::shared_ptr<const Segment>& segment, Access access) const;

  /// Notes that the segment is about to get a table or a text, and drops the oldest if there are too many.
  void make_room_for_table(const Segment& segment, Access access) const;
  void drop_table(std::uint64_t section_offset, bool with_segment) const;

  const ArchiveFile& file_;
  Cache& cache_;
  format::Kernel kernel_;
  DictionaryFinder find_dictionary_;
  bool keep_pages_;
  mutable std::atomic<std::uint64_t> codewords_decoded_ = 0;
  mutable AccessPredictor predictor_;
  mutable std::mutex tables_mutex_;
  /// The section offsets of the segments with a phrase table or a text, oldest first. The cache may have dropped some.
  mutable std::deque<std::uint64_t> tables_;
};

}  // namespace vfarch::read
