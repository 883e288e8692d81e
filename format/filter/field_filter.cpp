// The scan takes eight bytes at a time in an ordinary register, and tests them all at once by arithmetic. A word holds
// its first byte highest, so that a number's bytes are its places, and the bytes before it shift in from the right.

#include "format/filter/field_filter.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <numeric>
#include <utility>

#include "format/filter/decimal.h"

namespace vfarch::format {
namespace {

using decimal::kTopBits;
using decimal::Wide;

constexpr std::uint64_t kEachByte = 0x0101010101010101;
constexpr std::uint64_t kKeyFactor = 0x9E3779B97F4A7C15;

/// The marks and the digits are neighbours in ASCII.
constexpr unsigned kFirstInNumber = '-';
constexpr unsigned kLastInNumber = ':';

/// The top bit of each byte that lies from `first` to `last`, which are ASCII.
constexpr std::uint64_t bytes_between(std::uint64_t word, unsigned first, unsigned last) {
  const std::uint64_t ascii = word & ~kTopBits;
  return (ascii + (0x80 - first) * kEachByte) & ~(ascii + (0x7f - last) * kEachByte) & ~word & kTopBits;
}

constexpr std::uint64_t bytes_equal(std::uint64_t word, char byte) {
  const std::uint64_t rest = word ^ static_cast<std::uint8_t>(byte) * kEachByte;
  return ~(((rest & ~kTopBits) + ~kTopBits) | rest) & kTopBits;
}

/// How many bytes come before the first whose top bit is set.
unsigned bytes_before(std::uint64_t top_bits) { return std::countl_zero(top_bits) / 8U; }

/// 0xff in each of the first `count` bytes, which are 0 to 8.
constexpr std::uint64_t first_bytes(unsigned count) { return ~(~std::uint64_t{0} >> 4 * count >> 4 * count); }

/// The eight bytes from `at` on, with zeros past the end.
std::uint64_t word_at(std::string_view bytes, std::size_t at) {
  if (at + 8 <= bytes.size()) [[likely]]
    return __builtin_bswap64(load<std::uint64_t>(&bytes[at]));
  std::array<char, 8> last{};
  bytes.copy(last.data(), last.size(), std::min(at, bytes.size()));
  return __builtin_bswap64(load<std::uint64_t>(last.data()));
}

/// Up to eight bytes of a number.
struct NumberPart {
  explicit NumberPart(std::uint64_t word)
      : size(bytes_before(~bytes_between(word, kFirstInNumber, kLastInNumber) & kTopBits)) {
    word &= first_bytes(size);
    digits = bytes_between(word, '0', '9') >> 7;
    values = word & digits * 0x0f;
    form = word ^ values;
  }
  NumberPart() = default;

  unsigned size = 0;
  std::uint64_t digits = 0;  ///< 1 in the byte of each.
  std::uint64_t values = 0;
  std::uint64_t form = 0;  ///< Its bytes, with '0' for each digit.
};

constexpr std::uint64_t mixed(std::uint64_t hash, std::uint64_t word) {
  return (hash ^ hash >> 32 ^ word) * kKeyFactor;
}

/// Calls `visit(its position, its key, its first part, its second)`, which may change the number's digits.
template <bool kHasColumns, class Visit>
void scan_numbers(FieldRule rule, std::string_view bytes, const Visit& visit) {
  const std::uint64_t kept = ~first_bytes(8U - rule.context);
  std::uint64_t context = 0;
  std::uint64_t column = 0;
  for (std::size_t at = 0; at < bytes.size();) {
    const std::uint64_t word = word_at(bytes, at);
    const std::uint64_t stops = bytes_between(word, '0', '9') | bytes_equal(word, '\n');
    const std::uint64_t separators = kHasColumns ? bytes_equal(word, rule.separator) >> 7 : 0;
    if (stops == 0) {
      context = word;
      column += separators * kEachByte >> 56;
      at += 8;
      continue;
    }
    const unsigned gap = bytes_before(stops);
    context = context << 8 * gap | word >> 1 >> (63 - 8 * gap);
    column += (separators & first_bytes(gap)) * kEachByte >> 56;
    at += gap;
    if (bytes[at] == '\n') {
      context = column = 0;
      ++at;
      continue;
    }
    const NumberPart first(word_at(bytes, at));
    const NumberPart second = first.size == 8 ? NumberPart(word_at(bytes, at + 8)) : NumberPart();
    const std::uint64_t hash = mixed(mixed(mixed(mixed(0, context & kept), column), first.form), second.form);
    visit(at, static_cast<FieldKey>(hash >> 48), first, second);
    at += first.size + second.size;
    context = context << 8 | '0';
  }
}

template <class Visit>
void for_each_number(FieldRule rule, std::string_view bytes, const Visit& visit) {
  rule.separator == '\n' ? scan_numbers<false>(rule, bytes, visit) : scan_numbers<true>(rule, bytes, visit);
}

}  // namespace

void read_fields(FieldRule rule, std::string_view block, std::vector<FieldNumber>& numbers) {
  for_each_number(rule, block, [&](std::size_t at, FieldKey key, const NumberPart& first, const NumberPart& second) {
    FieldNumber number{key};
    for (const char byte : block.substr(at, first.size + second.size)) {
      if (byte < '0' || byte > '9') continue;
      number.value = 10 * number.value + static_cast<unsigned>(byte - '0');
      number.modulus *= 10;
    }
    numbers.push_back(number);
  });
}

FieldFilter::FieldFilter(FieldRule rule, std::vector<FieldKey> keys) : rule_(rule) {
  assert(rule.context <= kMaxFieldContext && !keys.empty() && keys.size() <= kMaxFields &&
         std::ranges::is_sorted(keys));
  // With eight times as many starts as keys, few keys share one.
  const auto bits = static_cast<unsigned>(std::bit_width(keys.size() - 1)) + 3;
  Tables tables{std::move(keys), std::vector<std::uint16_t>((1U << bits) + 1), 16 - bits};
  for (const FieldKey key : tables.keys) ++tables.starts[(key >> tables.shift) + 1U];
  std::partial_sum(tables.starts.begin(), tables.starts.end(), tables.starts.begin());
  tables_ = std::make_shared<const Tables>(std::move(tables));
}

template <bool kUndoes>
void FieldFilter::convert(std::span<char> bytes) const {
  const FieldKey* const keys = tables_->keys.data();
  const std::uint16_t* const starts = tables_->starts.data();
  const unsigned shift = tables_->shift;
  std::array<Wide, kMaxFields> last;
  std::fill_n(last.begin(), tables_->keys.size(), 0);
  for_each_number(rule_, {bytes.data(), bytes.size()},
                  [&](std::size_t at, FieldKey key, const NumberPart& first, const NumberPart& second) {
                    std::size_t field = starts[key >> shift];
                    const std::size_t end = starts[(key >> shift) + 1];
                    while (field != end && keys[field] != key) ++field;
                    if (field == end) return;
                    const Wide biases = ~decimal::join(first.digits * 9, second.digits * 9);
                    const Wide found = decimal::join(first.values, second.values);
                    // Two forms can have one key, and the places of their digits then differ.
                    const Wide before = last[field] & decimal::join(first.digits * 0x0f, second.digits * 0x0f);
                    const Wide written =
                        kUndoes ? decimal::add(before, found, biases) : decimal::subtract(found, before, biases);
                    last[field] = kUndoes ? written : found;
                    // The scan would wait for a store that reaches into the bytes that it reads next.
                    if (found != written) decimal::flip(&bytes[at], bytes.size() - at, found ^ written);
                  });
}

void FieldFilter::apply(std::span<char> bytes) const { convert<false>(bytes); }
void FieldFilter::undo(std::span<char> bytes) const { convert<true>(bytes); }

std::size_t FieldFilter::memory_size() const {
  return sizeof(Tables) + 2 * (tables_->keys.capacity() + tables_->starts.capacity());
}

}  // namespace vfarch::format
