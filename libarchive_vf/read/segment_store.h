#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>

#include "read/cache.h"
#include "read/segment.h"

namespace vfarch::read {

/// Loads segments and dictionaries through the cache, and reads by the path that an AccessPredictor favours.
/// Thread-safe.
class SegmentStore {
 public:
  using DictionaryFinder = std::function<format::SectionRef(std::uint32_t number)>;

  SegmentStore(const ArchiveFile& file, Cache& cache, format::Kernel kernel, DictionaryFinder find_dictionary,
               bool keep_pages);

  /// Number 0 is the single bytes.
  std::shared_ptr<const format::Dictionary> dictionary(std::uint32_t number) const;

  std::shared_ptr<const Segment> segment(const format::SegmentRecord& record) const;

  /// The same, but not through the cache: for one pass over many segments. `imports` is SegmentHead's.
  std::shared_ptr<const Segment> load(const format::SegmentRecord& record,
                                      std::vector<std::uint32_t>* imports = nullptr) const;

  /// Fills `out`, which is not empty, from `offset` in the segment. Returns whether the reader has now passed
  /// through the segment, and so is likely to go on.
  bool read(const format::SegmentRecord& record, std::uint32_t offset, std::span<char> out) const;

  /// Makes a segment ready for a reader who will pass through it.
  void prepare(const format::SegmentRecord& record) const;

  /// Fills `out` with the whole segment, by the long path, and keeps nothing.
  void read_whole(const Segment& segment, char* out) const;

  format::Kernel kernel() const { return kernel_; }
  std::uint64_t codewords_decoded() const { return codewords_decoded_; }

 private:
  struct LongPath;

  std::shared_ptr<const Segment> load(const format::SegmentRecord& record, format::Pool& pool,
                                      std::vector<std::uint32_t>* imports) const;

  /// What the long path needs, if it is there or this read makes it worth building. `run` is AccessPredictor's.
  std::shared_ptr<const LongPath> long_path(const Segment& segment, std::uint32_t offset, std::uint32_t run) const;
  std::shared_ptr<const LongPath> build_long_path(const Segment& segment) const;
  void drop_table(std::uint64_t section_offset, bool with_segment) const;

  const ArchiveFile& file_;
  Cache& cache_;
  format::Kernel kernel_;
  DictionaryFinder find_dictionary_;
  bool keep_pages_;
  mutable std::atomic<std::uint64_t> codewords_decoded_ = 0;
  mutable AccessPredictor predictor_;
  mutable std::mutex tables_mutex_;
  /// The section offsets of the segments with a phrase table, oldest first.
  mutable std::deque<std::uint64_t> tables_;
};

}  // namespace vfarch::read
