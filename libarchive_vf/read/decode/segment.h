#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "format/catalog/records.h"
#include "format/segment/segment.h"
#include "read/container/archive_file.h"
#include "read/decode/access_predictor.h"
#include "read/decode/compact_text.h"
#include "read/decode/phrase_table.h"

namespace vfarch::read {

/// A segment in memory: its head, and with `keep_pages` the verified pages of its body that repeated short reads have
/// needed. Thread-safe.
class Segment {
 public:
  Segment(const ArchiveFile& file, format::Kernel kernel, const format::SegmentRecord& record, std::string_view head,
          const format::SegmentFields& fields, std::shared_ptr<const format::Dictionary> dictionary, bool keep_pages,
          format::Pool& pool, std::vector<std::uint32_t>* imports);

  const format::SegmentRecord& record() const { return record_; }
  const format::SegmentHead& head() const { return head_; }
  const format::SegmentFields& fields() const { return head_.fields(); }
  const format::Dictionary& dictionary() const { return *dictionary_; }

  /// Fills `out` from `offset`, by the long path if there is a `table`. The range lies in the segment and is not empty.
  /// `body` is empty, or from read_body(). Returns the number of codewords that it expanded.
  std::uint64_t read(std::uint32_t offset, std::span<char> out, const PhraseTable* table,
                     std::span<const char> body = {}) const;

  /// The same for a compact segment, by the long path as far as `text` goes.
  std::uint64_t read(std::uint32_t offset, std::span<char> out, const CompactText& text) const;

  /// Fills `out` with all of the segment, by the long path.
  std::uint64_t read_whole(char* out) const;

  /// Null unless the segment has the compact coding. It keeps the pages that short reads need, whatever `keep_pages`
  /// says, because a read finds its codewords in many of them.
  const CompactBody* compact() const { return compact_.get(); }

  /// Fills `out` with the whole body, verified.
  void read_body(std::span<char> out) const { read_pages(0, out); }

  /// Fills `out` with verified codewords, from number `first` on.
  void read_codewords(std::uint32_t first, std::span<format::LocalSymbol> out) const;

  /// Fetches now all the pages that short reads would keep.
  void keep_body() const;

  RecentReads& history() const { return history_; }

  /// Set by the SegmentStore when it builds a phrase table for this segment. While it is false, a read need not search
  /// the cache for one.
  std::atomic<bool>& may_have_table() const { return may_have_table_; }

  std::size_t memory_size() const;

 private:
  using Stride = format::BoundaryIndex::Stride;

  /// The bytes [begin, end) of the body, verified: the caller's, or fetched into the thread's buffer.
  struct Fetched {
    const char* bytes = nullptr;
    std::uint32_t begin = 0;
    std::uint32_t end = 0;
  };

  std::uint64_t body_start() const { return record_.ref.offset + format::kFrameSize + record_.head_size; }

  /// Undoes the filter on what `decode` gives, which returns a number of codewords. Returns their sum.
  template <class Decode>
  std::uint64_t read_through_filter(std::uint32_t offset, std::span<char> out, const Decode& decode) const;

  void read_stored(std::uint32_t offset, std::span<char> out) const;
  std::uint64_t decode(std::uint32_t offset, std::span<char> out, const PhraseTable* table, Fetched& fetched) const;
  std::uint64_t decode_exactly(Stride stride, std::uint32_t offset, std::span<char> out, const PhraseTable* table,
                               Fetched& fetched) const;
  std::uint64_t decode_in_bulk(std::uint32_t offset, std::span<char> out, const PhraseTable& table,
                               Fetched& fetched) const;

  std::uint32_t first_codeword(std::uint32_t stride_number) const {
    return std::min(stride_number * fields().stride, fields().codeword_count);
  }

  /// Fetches the pages of the codewords [first, last).
  Fetched fetch(std::uint32_t first, std::uint32_t last) const;

  bool may_keep_pages() const { return !page_is_loaded_.empty(); }

  /// Makes sure that `body_` has those pages.
  void keep(std::uint32_t first, std::uint32_t last) const;

  /// Takes the codewords from `fetched` if that has them, and otherwise gets them, which may change it.
  void unpack(std::uint32_t first, std::span<format::LocalSymbol> out, Fetched& fetched) const;

  /// Reads whole pages from `first_page` on into `out`, and verifies them.
  void read_pages(std::uint32_t first_page, std::span<char> out) const;

  format::SegmentHead head_;
  format::Kernel kernel_;
  std::shared_ptr<const format::Dictionary> dictionary_;
  mutable format::PooledArray<char> body_;  ///< Made under `loading_`, before the first page counts as loaded.
  mutable std::vector<std::atomic<bool>> page_is_loaded_;
  mutable std::atomic<std::uint32_t> fetches_ = 0;
  mutable RecentReads history_;
  mutable std::atomic<bool> may_have_table_ = false;
  mutable std::mutex loading_;
  format::Pool& pool_;
  const ArchiveFile& file_;
  format::SegmentRecord record_;
  std::unique_ptr<const CompactBody> compact_;
};

}  // namespace vfarch::read
