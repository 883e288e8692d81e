#include "format/segment/boundary_index.h"

#include <bit>
#include <cstring>
#include <vector>

// Only sdsl's bit operations are used. Its containers need an allocator from Debian's static library, which cannot be
// linked into a shared one.
#include <sdsl/bits.hpp>

#include "format/base/packed_bits.h"

namespace vfarch::format {
namespace {

/// A *hint* records which word holds every this-many-th zero of the high bits. Select starts there and scans a few
/// words. Hints cost half a bit of memory for each zero.
constexpr std::uint32_t kZerosPerHint = 128;

constexpr std::string_view kDisorder = "a boundary index is out of order";

unsigned low_width(std::uint32_t stride_count, std::uint32_t length) {
  return std::bit_width(length / stride_count) - 1;
}

/// With at least one spare zero at its end.
std::vector<std::uint64_t> take_bit_vector(Fields& fields, std::uint64_t bit_count) {
  const std::string_view bytes = take_bits(fields, bit_count);
  std::vector<std::uint64_t> vector(bit_count / 64 + 1);
  std::memcpy(vector.data(), bytes.data(), bytes.size());
  return vector;
}

}  // namespace

/// Boundary i sets bit i + (its value >> width) of `high`, and keeps the rest of its value in `low`.
struct BoundaryIndex::Bits {
  struct Hint {
    std::uint32_t word;
    std::uint32_t zeros_before;
  };

  std::uint8_t width = 0;
  std::vector<std::uint64_t> high;
  std::vector<std::uint64_t> low;
  std::vector<Hint> hints;
  std::uint64_t high_scale = 0;  ///< Words for each 2^32 bytes of the segment: a guess at where an offset leads.
  std::uint64_t low_scale = 0;

  std::uint32_t value(std::uint32_t number, std::uint64_t bit) const {
    const std::uint64_t at = std::uint64_t{number} * width;
    return static_cast<std::uint32_t>((bit - number) << width | sdsl::bits::read_int(&low[at / 64], at % 64, width));
  }

  bool is_one(std::uint64_t bit) const { return (high[bit / 64] >> bit % 64 & 1) != 0; }

  /// The position of the zero that has `zeros` zeros before it.
  std::uint64_t select_zero(std::uint32_t zeros) const {
    auto [word, before] = hints[zeros / kZerosPerHint];
    for (;; ++word) {
      const std::uint64_t inverse = ~high[word];
      const auto here = static_cast<std::uint32_t>(sdsl::bits::cnt(inverse));
      if (before + here > zeros) return std::uint64_t{word} * 64 + sdsl::bits::sel(inverse, zeros - before + 1);
      before += here;
    }
  }

  std::uint32_t next_one(std::uint64_t from) const {
    return static_cast<std::uint32_t>(sdsl::bits::next(high.data(), from));
  }
};

void BoundaryIndex::put(std::string& out, std::span<const std::uint32_t> boundaries) {
  const unsigned width = low_width(static_cast<std::uint32_t>(boundaries.size() - 1), boundaries.back());
  BitWriter bits(out);
  std::uint32_t previous = 0;
  for (const std::uint32_t boundary : boundaries) {
    bits.write_unary((boundary >> width) - previous);
    previous = boundary >> width;
  }
  bits.finish();
  for (const std::uint32_t boundary : boundaries) bits.write(boundary & ((1U << width) - 1), width);
  bits.finish();
}

BoundaryIndex::BoundaryIndex() = default;
BoundaryIndex& BoundaryIndex::operator=(BoundaryIndex&&) noexcept = default;
BoundaryIndex::~BoundaryIndex() = default;

BoundaryIndex::BoundaryIndex(Fields& fields, std::uint32_t stride_count, std::uint32_t length) {
  auto bits = std::make_unique<Bits>();
  bits->width = static_cast<std::uint8_t>(low_width(stride_count, length));
  const std::uint32_t count = stride_count + 1;
  const std::uint32_t high_size = count + (length >> bits->width);
  bits->high = take_bit_vector(fields, high_size);
  bits->low = take_bit_vector(fields, std::uint64_t{count} * bits->width);

  bits->high_scale = (bits->high.size() / 64 << 32) / length;
  bits->low_scale = (bits->low.size() / 64 << 32) / length;

  // The spare zero after the last bit closes the last bucket, so that select finds the end of each.
  std::uint32_t ones = 0;
  for (std::uint32_t word = 0; word <= high_size / 64; ++word) {
    const std::uint32_t zeros_before = word * 64 - ones;
    ones += static_cast<std::uint32_t>(sdsl::bits::cnt(bits->high[word]));
    if (bits->hints.size() * kZerosPerHint < (word + 1) * 64 - ones) bits->hints.push_back({word, zeros_before});
  }
  if (ones != count || !bits->is_one(0) || !bits->is_one(high_size - 1) || bits->value(0, 0) != 0 ||
      bits->value(stride_count, high_size - 1) != length) {
    fields.fail("has a boundary index that does not span it");
  }
  bits_ = std::move(bits);
}

BoundaryIndex::Stride BoundaryIndex::find(std::uint32_t offset) const {
  const std::uint32_t bucket = offset >> bits_->width;
  // An index is a few cache lines. Asking for them together is quicker than missing one after another.
  __builtin_prefetch(bits_->high.data() + (offset * bits_->high_scale >> 32));
  __builtin_prefetch(bits_->low.data() + (offset * bits_->low_scale >> 32));
  std::uint64_t bit = bits_->select_zero(bucket);
  Stride stride{.number = static_cast<std::uint32_t>(bit - bucket)};
  // Back from the bucket's end to the last boundary at or before the offset. The first is 0, and the last is past it.
  do {
    bit = sdsl::bits::prev(bits_->high.data(), bit - 1);
    stride.begin = bits_->value(--stride.number, bit);
  } while (stride.begin > offset);
  stride.end_bit = bits_->next_one(bit + 1);
  stride.end = bits_->value(stride.number + 1, stride.end_bit);
  require(stride.end > offset, kDisorder);
  return stride;
}

BoundaryIndex::Stride BoundaryIndex::next(const Stride& stride) const {
  Stride following{.number = stride.number + 1, .begin = stride.end, .end_bit = bits_->next_one(stride.end_bit + 1)};
  following.end = bits_->value(following.number + 1, following.end_bit);
  require(following.end > following.begin, kDisorder);
  return following;
}

std::size_t BoundaryIndex::memory_size() const {
  return bits_ ? (bits_->high.size() + bits_->low.size()) * 8 + bits_->hints.size() * sizeof(Bits::Hint) : 0;
}

}  // namespace vfarch::format
