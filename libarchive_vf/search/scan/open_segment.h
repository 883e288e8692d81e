#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "read/content/segment_store.h"

namespace vfarch::search {

/// Memory that is used again and again, and never zeroed.
template <class T>
class Scratch {
 public:
  /// What it held is lost.
  std::span<T> resize(std::size_t size) {
    if (size > capacity_) {
      capacity_ = std::max(size, 2 * capacity_);
      items_ = format::make_array<T>(capacity_);
    }
    return {items_.get(), size};
  }

 private:
  format::Array<T> items_;
  std::size_t capacity_ = 0;
};

/// The segment that one thread is searching. It bypasses the cache, and reuses its buffers from one segment to the
/// next.
class OpenSegment {
 public:
  /// A codeword's number, and the offset at which its phrase starts.
  struct Place {
    std::uint32_t codeword = 0;
    std::uint32_t offset = 0;
  };

  explicit OpenSegment(const read::SegmentStore& store) : store_(store) {}

  void open(const format::SegmentRecord& record);

  format::Kernel kernel() const { return store_.kernel(); }
  const read::Segment& segment() const { return *segment_; }
  const format::SegmentHead& head() const { return segment_->head(); }
  const format::SegmentFields& fields() const { return segment_->fields(); }

  /// All of its bytes. They last until the next call.
  std::span<char> decode();

  /// The same for a compact segment, with its filter not yet undone.
  std::span<char> decode_filtered();

  /// Whether its phrases, end to end, are its content. That is false for a stored segment, which has no phrases, for
  /// a compact one, whose codewords are not all symbols, and for a filtered one.
  bool has_plain_grammar() const {
    return has_grammar_but_for_digits() && fields().filter == format::SegmentFilter::none;
  }

  /// The same, except that a digit may stand for any other, as the filter of a log has it. The methods below need this.
  bool has_grammar_but_for_digits() const {
    return fields().has_fixed_width() && head().filter().changes_only_digits();
  }

  /// For each import, its number in the dictionary.
  std::span<const std::uint32_t> imports() const { return imports_; }
  std::string_view import_phrase(format::LocalSymbol symbol) const;

  std::span<const format::LocalSymbol> codewords();

  /// The codeword whose phrase holds the byte at `offset`.
  Place place_of_byte(std::uint32_t offset);

  /// Where a codeword's phrase starts. Quickest in rising order.
  std::uint32_t offset_of(std::uint32_t codeword);

 private:
  const read::SegmentStore& store_;
  std::shared_ptr<const read::Segment> segment_;
  std::vector<std::uint32_t> imports_;
  Scratch<char> text_;
  Scratch<format::LocalSymbol> codeword_memory_;
  std::span<format::LocalSymbol> codewords_;  ///< Empty until they are needed.
  format::BoundaryIndex::Stride stride_;      ///< Where offset_of() last was,
  Place place_;                               ///< and where in that stride.
};

}  // namespace vfarch::search
