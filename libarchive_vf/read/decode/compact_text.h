#pragma once

// The long path of decoding a compact segment: in order, from its start. Every earlier codeword's bytes are then at
// hand, so a copy is one move of bytes however deep it is.

#include <atomic>
#include <memory>
#include <mutex>

#include "read/decode/compact_body.h"

namespace vfarch::read {

/// For one thread.
class InOrderDecoder {
 public:
  /// It will write the segment's bytes to `text`, and nothing past their end. `body` must outlive it.
  InOrderDecoder(const CompactBody& body, char* text, format::Pool& pool);

  /// Goes on, a page at a time, until at least the bytes before `end` are there. Returns the number of codewords that
  /// this took. If it throws, the pages before the fault still count.
  std::uint64_t decode_to(std::uint32_t end);

  /// The bytes that are there.
  std::uint32_t size() const { return size_; }

  static std::size_t memory_size(const format::SegmentHead& head);

 private:
  void decode_page(std::span<const format::EntryRun> runs);
  void check_boundaries(std::uint32_t last_codeword);

  const CompactBody& body_;
  char* const text_;
  format::PooledArray<char> symbol_text_;
  /// For each entry so far and one more, where its phrase starts: a symbol's in `symbol_text_`, a codeword's in
  /// `text_`.
  format::PooledArray<std::uint32_t> starts_;
  format::BoundaryIndex::Stride stride_;  ///< The first that is not checked yet.
  std::uint32_t page_ = 0;
  std::uint32_t size_ = 0;
};

/// As much of the start of a segment's bytes as its readers have needed. Thread-safe.
class CompactText {
 public:
  CompactText(std::shared_ptr<const CompactBody> body, format::Pool& pool);

  /// The bytes that are there.
  std::uint32_t size() const { return size_.load(std::memory_order_acquire); }

  /// Decodes the bytes before `end`, or as many as come before a fault. That is for the short path to report, if a read
  /// depends on it. Returns the number of codewords that this took.
  std::uint64_t extend(std::uint32_t end) const;

  const char* bytes() const { return bytes_.get(); }

  static std::size_t memory_size(const format::SegmentHead& head) {
    return head.fields().length + InOrderDecoder::memory_size(head);
  }
  std::size_t memory_size() const { return memory_size(body_->head()); }

 private:
  std::shared_ptr<const CompactBody> body_;
  format::PooledArray<char> bytes_;
  mutable std::atomic<std::uint32_t> size_ = 0;
  mutable std::mutex decoding_;
  mutable InOrderDecoder decoder_;
  mutable bool has_met_fault_ = false;
};

}  // namespace vfarch::read
