#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "read/reader.h"
#include "search/pattern/string_set.h"

namespace vfarch::search {

/// A sum of weighted counts. Weights may be negative, and a sum may pass 64 bits on the way.
__extension__ using Sum = __int128;

/// The sum as a count, or a refused Error if it has more than 64 bits.
std::uint64_t to_count(Sum sum);

/// Strings to be counted together. There is at least one, none is empty, and no two are equal.
struct CountedStrings {
  explicit CountedStrings(std::span<const std::string_view> strings);

  StringSet set;
  std::size_t count;
  std::size_t reach;  ///< How far before its last byte an occurrence can start.
};

/// Counts the occurrences of strings in one text after another, for one thread.
class StringTally {
 public:
  explicit StringTally(const CountedStrings& strings) : strings_(strings), sums_(strings.count) {}

  /// Counts, `weight` times, the occurrences in `text` whose last byte is not among its first `skip`.
  void add(std::string_view text, std::size_t skip, Sum weight);

  /// Counts the occurrences whose last byte lies in the extent. `before` is the `reach` bytes that precede it in its
  /// file, or all of them if there are fewer.
  void add_extent(const read::Reader& reader, const format::Extent& extent, std::string before, Sum weight);

  /// Adds each string's count to its entry.
  void add_to(std::span<Sum> sums) const;

 private:
  const CountedStrings& strings_;
  std::vector<Sum> sums_;
};

}  // namespace vfarch::search
