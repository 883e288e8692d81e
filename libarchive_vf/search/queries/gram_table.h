#pragma once

#include <cstdint>
#include <string_view>
#include <utility>
#include <vector>

namespace vfarch::search {

/// Counts strings of one size. Open addressing, with each string beside its count.
class GramTable {
 public:
  explicit GramTable(std::size_t q);

  /// Adds `weight`, which is not 0, for each string of q bytes in `text`.
  void add_all(std::string_view text, std::uint64_t weight);
  void add_all(const GramTable& other);

  /// The strings point into the table.
  std::vector<std::pair<std::string_view, std::uint64_t>> entries() const;

 private:
  std::string_view gram_in(const std::uint64_t* slot) const { return {reinterpret_cast<const char*>(slot + 1), q_}; }
  void add(const std::uint64_t* gram, std::uint64_t weight);

  std::size_t q_;
  std::size_t words_;  ///< Of a string, which is padded with zeros.
  unsigned bits_ = 10;
  std::size_t used_ = 0;
  std::vector<std::uint64_t> slots_;  ///< Each is a count, 0 if it is free, and then a string.
};

}  // namespace vfarch::search
