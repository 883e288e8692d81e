#pragma once

// A wavelet matrix (Claude, Navarro and Ordóñez) holds a sequence of 16-bit values in little more than their own bits,
// and tells how many values of a range occur between two places.
//
// A value has four digits of four bits. The top level holds every value's highest digit. The sequence is then sorted by
// that digit, keeping the order of equals, and the next level holds the second digits in that new order, and so on. A
// place is followed down a level by counting the equal digits before it. Below the last level, the *bottom*, equal
// values are neighbours and still in their first order. With 16 branches in place of two, a query reads four pages
// and not sixteen.

#include <cstdint>
#include <functional>
#include <vector>

#include "format/index/paged_arrays.h"

namespace vfarch::format {

/// The numbers from `begin` up to `end`, which is not one of them.
struct Interval {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  bool empty() const { return begin >= end; }
  std::uint32_t size() const { return empty() ? 0 : end - begin; }
};

/// Leaves `values` in the order of the bottom.
void add_wavelet_matrix(ArrayWriter& writer, std::vector<std::uint16_t>& values);

class WaveletMatrix {
 public:
  using Visitor = std::function<void(std::uint32_t value, Interval bottom)>;

  struct Entry {
    std::uint32_t value = 0;
    std::uint32_t bottom = 0;  ///< Its place at the bottom.
  };

  explicit WaveletMatrix(Directory& directory);

  std::uint32_t size() const { return size_; }

  Entry at(std::uint32_t place) const;

  /// Where, at the bottom, those of `places` lie that hold `value`.
  Interval follow(Interval places, std::uint32_t value) const;

  /// Visits each of `values`, which rise, that occurs in `places`, with what follow() would give for it.
  void follow_each(Interval places, std::span<const std::uint16_t> values, const Visitor& visit) const {
    follow_under(0, places, values, visit);
  }

  /// How many of `places` hold one of `values`, whose end is below 2^16.
  std::uint32_t count(Interval places, Interval values) const;

  /// As follow_each(), for a range of values.
  void report(Interval places, Interval values, const Visitor& visit) const;

 private:
  /// The words of the block that holds `place`. They last until the next access to the shard.
  const std::uint64_t* block(unsigned level, std::uint32_t place) const;

  Interval descend(unsigned level, Interval places, unsigned digit) const;
  void follow_under(unsigned level, Interval places, std::span<const std::uint16_t> values, const Visitor& visit) const;
  std::uint32_t count_below(unsigned level, Interval places, std::uint32_t value) const;
  void report_under(unsigned level, std::uint32_t prefix, Interval places, Interval values, const Visitor& visit) const;

  PageCache& pages_;
  std::uint32_t size_;
  std::uint64_t first_;
};

}  // namespace vfarch::format
