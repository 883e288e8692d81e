// Builds a wavelet matrix level by level, each from the one above by a stable sort on one digit, and answers queries by
// following an interval of places down the levels. wavelet_matrix.h has the idea and the words.

#include "format/index/wavelet_matrix.h"

#include <algorithm>
#include <array>
#include <numeric>

#include <sdsl/bits.hpp>

namespace vfarch::format {
namespace {

constexpr unsigned kLevels = 4;
constexpr unsigned kDigitBits = 4;
constexpr unsigned kDigits = 1U << kDigitBits;

// A level is a row of blocks, four to a page. A block starts with a counter for each digit, and then holds groups of 64
// digits, each as four words: one for each bit of the digits. A counter tells where that digit would go in the next
// level if it stood in the block's middle, so a count reads a quarter of the block on average.
constexpr std::size_t kBlockWords = kShardPageWords / 4;
constexpr std::size_t kCounterWords = kDigits / 2;
constexpr std::uint32_t kGroups = (kBlockWords - kCounterWords) / kDigitBits;
constexpr std::uint32_t kBlockDigits = kGroups * 64;

/// There is a block for the place after the last value too.
std::size_t blocks_per_level(std::size_t size) { return size / kBlockDigits + 1; }

unsigned shift_of(unsigned level) { return (kLevels - 1 - level) * kDigitBits; }
unsigned digit_of(std::uint32_t value, unsigned level) { return value >> shift_of(level) & (kDigits - 1); }

const std::uint64_t* group_of(const std::uint64_t* block, std::uint32_t group) {
  return block + kCounterWords + group * kDigitBits;
}

std::uint32_t counter(const std::uint64_t* block, unsigned digit) {
  return static_cast<std::uint32_t>(block[digit / 2] >> digit % 2 * 32);
}

unsigned digit_at(const std::uint64_t* block, std::uint32_t place) {
  const std::uint64_t* const group = group_of(block, place % kBlockDigits / 64);
  unsigned digit = 0;
  for (unsigned bit = 0; bit < kDigitBits; ++bit) digit |= static_cast<unsigned>(group[bit] >> place % 64 & 1) << bit;
  return digit;
}

/// Compares the 64 digits of a group with one digit at once.
class DigitTest {
 public:
  explicit DigitTest(unsigned digit) {
    for (unsigned bit = 0; bit < kDigitBits; ++bit) bits_[bit] = 0 - std::uint64_t{digit >> bit & 1};
  }

  std::uint64_t equal(const std::uint64_t* group) const {
    std::uint64_t differs = 0;
    for (unsigned bit = 0; bit < kDigitBits; ++bit) differs |= group[bit] ^ bits_[bit];
    return ~differs;
  }

  std::uint64_t less(const std::uint64_t* group) const {
    std::uint64_t less = 0;
    for (unsigned bit = 0; bit < kDigitBits; ++bit)
      less = (~group[bit] & bits_[bit]) | (~(group[bit] ^ bits_[bit]) & less);
    return less;
  }

 private:
  std::array<std::uint64_t, kDigitBits> bits_{};
};

/// How many digits pass `test` from one place in a block up to a later one.
std::uint32_t count_between(const std::uint64_t* block, std::uint32_t begin, std::uint32_t end, const auto& test) {
  const auto count_before = [&](std::uint32_t place) {
    return sdsl::bits::cnt(test(group_of(block, place / 64)) & ((std::uint64_t{1} << place % 64) - 1));
  };
  std::uint64_t count = count_before(end) - count_before(begin);
  for (std::uint32_t group = begin / 64; group < end / 64; ++group)
    count += sdsl::bits::cnt(test(group_of(block, group)));
  return static_cast<std::uint32_t>(count);
}

/// How many more digits pass `test` before `place` than before its block's middle, modulo 2^32.
std::uint32_t count_from_middle(const std::uint64_t* block, std::uint32_t place, const auto& test) {
  constexpr std::uint32_t kMiddle = kBlockDigits / 2;
  const std::uint32_t own = place % kBlockDigits;
  const std::uint32_t between = count_between(block, std::min(own, kMiddle), std::max(own, kMiddle), test);
  return own < kMiddle ? 0 - between : between;
}

/// Where a digit at `place` goes in the next level.
std::uint32_t place_below(const std::uint64_t* block, std::uint32_t place, unsigned digit) {
  const DigitTest test(digit);
  return counter(block, digit) + count_from_middle(block, place, [&](const auto* group) { return test.equal(group); });
}

/// The number of smaller digits before `place`, plus a constant of the level.
std::uint32_t smaller_before(const std::uint64_t* block, std::uint32_t place, unsigned digit) {
  const DigitTest test(digit);
  std::uint32_t count = count_from_middle(block, place, [&](const auto* group) { return test.less(group); });
  for (unsigned smaller = 0; smaller < digit; ++smaller) count += counter(block, smaller);
  return count;
}

/// Places after the last value hold the digit 0.
void write_level(std::span<const std::uint16_t> values, unsigned level, std::span<std::uint64_t> words,
                 std::span<std::uint16_t> sorted) {
  std::array<std::uint32_t, kDigits> next{};
  for (const std::uint16_t value : values) ++next[digit_of(value, level)];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  for (; !words.empty(); words = words.subspan(kBlockWords)) {
    for (std::uint32_t group = 0; group < kGroups; ++group) {
      if (group == kGroups / 2) std::memcpy(words.data(), next.data(), sizeof next);
      const std::span part = values.first(std::min<std::size_t>(values.size(), 64));
      values = values.subspan(part.size());
      std::array<std::uint64_t, kDigitBits> planes{};
      for (std::size_t i = 0; i < part.size(); ++i) {
        const unsigned digit = digit_of(part[i], level);
        sorted[next[digit]++] = part[i];
        for (unsigned bit = 0; bit < kDigitBits; ++bit) planes[bit] |= std::uint64_t{digit >> bit & 1} << i;
      }
      next[0] += static_cast<std::uint32_t>(64 - part.size());
      std::ranges::copy(planes, &words[kCounterWords + group * kDigitBits]);
    }
  }
}

}  // namespace

void add_wavelet_matrix(ArrayWriter& writer, std::vector<std::uint16_t>& values) {
  const std::size_t level_words = blocks_per_level(values.size()) * kBlockWords;
  writer.add_number(values.size());
  const std::span words = writer.add_words(kLevels * level_words, kBlockWords);
  std::vector<std::uint16_t> sorted(values.size());
  for (unsigned level = 0; level < kLevels; ++level) {
    write_level(values, level, words.subspan(level * level_words, level_words), sorted);
    values.swap(sorted);
  }
}

WaveletMatrix::WaveletMatrix(Directory& directory)
    : pages_(directory.pages()), size_(static_cast<std::uint32_t>(directory.take())), first_(directory.take()) {
  require(first_ % kBlockWords == 0, "a wavelet matrix of the self-index is not aligned");
}

const std::uint64_t* WaveletMatrix::block(unsigned level, std::uint32_t place) const {
  require(place <= size_, kShardOutOfRange);
  return pages_.at(first_ + (level * blocks_per_level(size_) + place / kBlockDigits) * kBlockWords);
}

Interval WaveletMatrix::descend(unsigned level, Interval places, unsigned digit) const {
  const std::uint64_t* const words = block(level, places.begin);
  if (places.begin / kBlockDigits != places.end / kBlockDigits || places.empty()) {
    const std::uint32_t begin = place_below(words, places.begin, digit);
    return {begin, place_below(block(level, places.end), places.end, digit)};
  }
  // Most intervals are short and lack the digit, which their own groups show.
  const DigitTest test(digit);
  const auto equal = [&](const auto* group) { return test.equal(group); };
  const std::uint32_t count = count_between(words, places.begin % kBlockDigits, places.end % kBlockDigits, equal);
  if (count == 0) return {};
  const std::uint32_t begin = place_below(words, places.begin, digit);
  return {begin, begin + count};
}

WaveletMatrix::Entry WaveletMatrix::at(std::uint32_t place) const {
  std::uint32_t value = 0;
  for (unsigned level = 0; level < kLevels; ++level) {
    const std::uint64_t* const words = block(level, place);
    const unsigned digit = digit_at(words, place);
    value = value << kDigitBits | digit;
    place = place_below(words, place, digit);
  }
  return {value, place};
}

Interval WaveletMatrix::follow(Interval places, std::uint32_t value) const {
  for (unsigned level = 0; level < kLevels && !places.empty(); ++level) {
    places = descend(level, places, digit_of(value, level));
  }
  return places;
}

void WaveletMatrix::follow_under(unsigned level, Interval places, std::span<const std::uint16_t> values,
                                 const Visitor& visit) const {
  if (places.empty()) return;
  if (level == kLevels) return visit(values[0], places);
  while (!values.empty()) {
    const unsigned digit = digit_of(values[0], level);
    std::size_t count = 1;
    while (count < values.size() && digit_of(values[count], level) == digit) ++count;
    follow_under(level + 1, descend(level, places, digit), values.first(count), visit);
    values = values.subspan(count);
  }
}

std::uint32_t WaveletMatrix::count_below(unsigned level, Interval places, std::uint32_t value) const {
  std::uint32_t count = 0;
  for (; level < kLevels && !places.empty(); ++level) {
    const unsigned digit = digit_of(value, level);
    count += smaller_before(block(level, places.end), places.end, digit);
    count -= smaller_before(block(level, places.begin), places.begin, digit);
    places = descend(level, places, digit);
  }
  return count;
}

std::uint32_t WaveletMatrix::count(Interval places, Interval values) const {
  unsigned level = 0;
  for (; level < kLevels && !places.empty() && digit_of(values.begin, level) == digit_of(values.end, level); ++level) {
    places = descend(level, places, digit_of(values.begin, level));
  }
  return count_below(level, places, values.end) - count_below(level, places, values.begin);
}

void WaveletMatrix::report(Interval places, Interval values, const Visitor& visit) const {
  report_under(0, 0, places, values, visit);
}

void WaveletMatrix::report_under(unsigned level, std::uint32_t prefix, Interval places, Interval values,
                                 const Visitor& visit) const {
  if (places.empty()) return;
  if (level == kLevels) return visit(prefix, places);
  for (unsigned digit = 0; digit < kDigits; ++digit) {
    const std::uint32_t first = prefix | digit << shift_of(level);
    if (first >= values.end || first + (1U << shift_of(level)) <= values.begin) continue;
    report_under(level + 1, first, descend(level, places, digit), values, visit);
  }
}

}  // namespace vfarch::format
