#pragma once

#include <span>

#include "format/base/kernel.h"
#include "format/segment/segment.h"

namespace vfarch::read {

/// The long path of decoding: every phrase of a segment is expanded once, and a codeword is then one wide copy.
/// Immutable.
class PhraseTable {
 public:
  /// How far a copy may run past its phrase.
  static constexpr std::size_t kSlack = 64;

  /// The inner loop of copy(), of which each Kernel has its own. It gets the table's spans and text, and a limited
  /// number of codewords.
  using Copy = char* (*)(const format::PhraseSpan*, const char*, std::span<const format::LocalSymbol>, char*,
                         const char*);

  PhraseTable(format::Kernel kernel, const format::SegmentHead& head, const format::Dictionary& dictionary,
              format::Pool& pool = format::plain_pool());

  /// Writes the phrases of `codewords` from `out` on, and returns where they end, or null if that is past `end`.
  /// It writes nothing past end + kSlack.
  char* copy(std::span<const format::LocalSymbol> codewords, char* out, const char* end) const;

  std::string_view phrase(format::LocalSymbol symbol) const {
    return {text_.get() + format::span_offset(spans_[symbol]), format::span_length(spans_[symbol])};
  }

  /// Pulls the whole table into this core's cache in one sweep, which is cheaper than a miss for each phrase.
  void prefetch() const;

  std::size_t memory_size() const { return memory_size_; }

 private:
  format::PooledArray<format::PhraseSpan> spans_;
  format::PooledArray<char> text_;
  std::size_t memory_size_ = 0;
  Copy copy_ = nullptr;
};

}  // namespace vfarch::read
