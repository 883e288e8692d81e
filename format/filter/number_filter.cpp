#include "format/filter/number_filter.h"

#include <algorithm>

#include "format/filter/decimal.h"

// The arithmetic is decimal, on all of a match at once. A place's value is its byte XOR the template's.

namespace vfarch::format {

using decimal::flip;
using decimal::high;
using decimal::kTopBits;
using decimal::load_wide;
using decimal::low;
using decimal::Wide;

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
    flip(&bytes[at], bytes.size() - at, number ^ decimal::subtract(number, before, biases));
    before = number;
  });
}

void NumberFilter::undo(Kernel kernel, std::span<char> bytes) const {
  const Wide biases = load_wide(biases_.data());
  Wide number = 0;
  for_each_match(kernel, {bytes.data(), bytes.size()}, [&](std::size_t at, Wide difference) {
    number = decimal::add(number, difference, biases);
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
