#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "format/filter/filter_marks.h"

namespace vfarch::format {

// A log's times and counters never repeat, but the steps between them do. A template, such as " 00:00:00.000 " or
// "TID 000)", says what one kind of number looks like: a 0 stands for any digit, and every other byte for itself. The
// filter reads the digits of each match as one decimal number, and replaces them by its difference from the match
// before. Digits stay digits and nothing else changes, so the same places match afterwards.

inline constexpr std::size_t kMaxTemplateSize = 16;

/// The filter of one template. Immutable.
class NumberFilter {
 public:
  /// Whether it is short enough, has a 0 and another byte, and has no other digit.
  static bool is_template(std::string_view text);

  explicit NumberFilter(std::string_view text);

  std::string_view text() const { return {text_.data(), size_}; }

  /// `bytes` are a block or its start. A match that they hold only in part is left alone.
  void apply(Kernel kernel, std::span<char> bytes) const;
  void undo(Kernel kernel, std::span<char> bytes) const;

  /// Appends the number of each match.
  void read_numbers(Kernel kernel, std::string_view bytes, std::vector<std::uint64_t>& numbers) const;

  bool operator==(const NumberFilter& other) const { return text() == other.text(); }

 private:
  template <class Visit>
  void for_each_match(Kernel kernel, std::string_view bytes, const Visit& visit) const;

  using Bytes = std::array<char, kMaxTemplateSize>;

  Bytes text_{};
  Bytes limits_{};  ///< What takes the highest value that a place allows to 0x7f.
  Bytes biases_{};  ///< What takes it to 0xff.
  Bytes used_{};    ///< 0xff at each of its places.
  NumberProbe probe_;
  std::uint8_t size_ = 0;
};

}  // namespace vfarch::format
