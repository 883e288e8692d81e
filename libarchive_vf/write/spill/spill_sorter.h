#pragma once

#include <functional>

#include "write/spill/spill_lists.h"

namespace vfarch::packing {

/// Sorts any number of pairs of a string and a number. What does not fit a small buffer goes to the pool in sorted
/// *runs*, which are then merged.
class SpillSorter {
 public:
  using Visitor = std::function<void(std::string_view key, std::uint32_t value)>;

  explicit SpillSorter(SpillPool& pool) : spilled_(pool) {}

  void add(std::string_view key, std::uint32_t value);

  /// Visits the pairs by their keys in byte order, and then by their values. Call it once.
  void for_each(const Visitor& visit);

 private:
  struct Item {
    std::uint32_t offset;  ///< In `keys_`.
    std::uint32_t size;
    std::uint32_t value;
  };

  std::string_view key_of(const Item& item) const { return {keys_.data() + item.offset, item.size}; }
  void sort_buffer();
  void spill_buffer();

  std::string keys_;
  std::vector<Item> items_;
  SpillTexts spilled_;  ///< Each key with its value behind it.
  std::vector<std::pair<SpillTexts::Place, SpillTexts::Place>> runs_;
};

}  // namespace vfarch::packing
