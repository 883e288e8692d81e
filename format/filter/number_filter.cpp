#include "format/filter/number_filter.h"

#include <algorithm>

#include "format/base/bytes.h"

// The arithmetic is decimal, on all of a match at once. A place's value is its byte XOR the template's: 0 to 9 for a
// digit, and 0 for any other. The values are the bytes of one wide integer. With a bias that takes each place's highest
// value to 0xff, a binary sum carries exactly where the decimal one does, also across the places between digits.

namespace vfarch::format {
namespace {

/// Sixteen bytes, the first of them highest.
__extension__ using Wide = unsigned __int128;

constexpr std::uint64_t kTopBits = 0x8080808080808080;

std::uint64_t high(Wide value) { return static_cast<std::uint64_t>(value >> 64); }
std::uint64_t low(Wide value) { return static_cast<std::uint64_t>(value); }
Wide join(std::uint64_t high, std::uint64_t low) { return Wide{high} << 64 | low; }

Wide load_wide(const char* bytes) {
  return join(__builtin_bswap64(load<std::uint64_t>(bytes)), __builtin_bswap64(load<std::uint64_t>(bytes + 8)));
}

/// Flips those bits of the first `size` bytes that `bits` has.
void flip(char* bytes, std::size_t size, Wide bits) {
  if (size >= sizeof bits) [[likely]] {
    const std::uint64_t first = load<std::uint64_t>(bytes) ^ __builtin_bswap64(high(bits));
    const std::uint64_t second = load<std::uint64_t>(bytes + 8) ^ __builtin_bswap64(low(bits));
    std::memcpy(bytes, &first, sizeof first);
    std::memcpy(bytes + 8, &second, sizeof second);
    return;
  }
  for (std::size_t i = 0; i < size; ++i, bits <<= 8) bytes[i] = static_cast<char>(bytes[i] ^ (high(bits) >> 56));
}

/// 0xff in each byte whose top bit is set, and 0 in the others.
std::uint64_t spread_top_bits(std::uint64_t bytes) { return ((bytes & kTopBits) >> 7) * 0xff; }

/// A place that did not carry, or that borrowed, is left with its bias, and so with its top bit set.
Wide without_biases(Wide values, Wide biases) {
  return join(high(values) - (high(biases) & spread_top_bits(high(values))),
              low(values) - (low(biases) & spread_top_bits(low(values))));
}

}  // namespace

bool NumberFilter::is_template(std::string_view text) {
  const auto zeros = std::ranges::count(text, '0');
  return text.size() <= kMaxTemplateSize && zeros != 0 && zeros != std::ssize(text) &&
         zeros == std::ranges::count_if(text, is_digit);
}

NumberFilter::NumberFilter(std::string_view text) : size_(static_cast<std::uint8_t>(text.size())) {
  text.copy(text_.data(), text_.size());
  // The probe takes the bytes that are likely to be rare: no space if there are others.
  std::vector<std::uint8_t> literals;
  for (std::uint8_t i = 0; i < size_; ++i) {
    const int highest = text[i] == '0' ? 9 : 0;
    limits_.at(i) = static_cast<char>(0x7f - highest);
    biases_.at(i) = static_cast<char>(0xff - highest);
    used_.at(i) = '\xff';
    if (text[i] != '0') literals.insert(text[i] == ' ' ? literals.end() : literals.begin(), i);
  }
  probe_.distances = {literals.front(), literals[literals.size() > 1 ? 1 : 0]};
  probe_.bytes = {text[probe_.distances[0]], text[probe_.distances[1]]};
  probe_.digit_distance = static_cast<std::uint8_t>(text.find('0'));
}

/// Calls `visit(its position, its values)`.
template <class Visit>
void NumberFilter::for_each_match(Kernel kernel, std::string_view bytes, const Visit& visit) const {
  const std::size_t size = size_;
  if (bytes.size() < size) return;
  const std::size_t count = bytes.size() - size + 1;
  const Wide text = load_wide(text_.data());
  const Wide limits = load_wide(limits_.data());
  const Wide used = load_wide(used_.data());
  Marks marks;
  std::size_t scan = 0;
  for (std::size_t first = 0; first < count; first += kMaxMarks) {
    for (const std::size_t mark :
         mark_numbers(kernel, probe_, &bytes[first], std::min(kMaxMarks, count - first), marks)) {
      const std::size_t at = first + mark;
      if (at < scan) continue;
      Wide values = 0;
      if (bytes.size() - at >= sizeof values) [[likely]] {
        values = load_wide(&bytes[at]);
      } else {
        Bytes last{};
        bytes.copy(last.data(), last.size(), at);
        values = load_wide(last.data());
      }
      values = (values ^ text) & used;
      if (((high(values) | (high(values) + high(limits)) | low(values) | (low(values) + low(limits))) & kTopBits) !=
          0) {
        continue;
      }
      visit(at, values);
      scan = at + size;
    }
  }
}

void NumberFilter::apply(Kernel kernel, std::span<char> bytes) const {
  const Wide biases = load_wide(biases_.data());
  Wide before = 0;
  for_each_match(kernel, {bytes.data(), bytes.size()}, [&](std::size_t at, Wide number) {
    flip(&bytes[at], bytes.size() - at, number ^ without_biases(number - before, biases));
    before = number;
  });
}

void NumberFilter::undo(Kernel kernel, std::span<char> bytes) const {
  const Wide biases = load_wide(biases_.data());
  Wide number = 0;
  for_each_match(kernel, {bytes.data(), bytes.size()}, [&](std::size_t at, Wide difference) {
    number = without_biases(number + (difference + biases), biases);
    flip(&bytes[at], bytes.size() - at, number ^ difference);
  });
}

void NumberFilter::read_numbers(Kernel kernel, std::string_view bytes, std::vector<std::uint64_t>& numbers) const {
  for_each_match(kernel, bytes, [&](std::size_t at, Wide) {
    std::uint64_t number = 0;
    for (const char byte : bytes.substr(at, size_)) number = is_digit(byte) ? 10 * number + (byte - '0') : number;
    numbers.push_back(number);
  });
}

}  // namespace vfarch::format
