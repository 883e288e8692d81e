#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

namespace vfarch::recovery {

/// Rising numbers, such as those of a table's records. It keeps them as runs, so without gaps they take no memory.
class NumberList {
 public:
  std::size_t size() const { return size_; }

  /// 0 if it is empty.
  std::uint64_t last() const { return runs_.empty() ? 0 : runs_.back().number + (size_ - 1 - runs_.back().index); }

  void push_back(std::uint64_t number) {
    if (runs_.empty() || number != last() + 1) runs_.push_back({number, size_});
    ++size_;
  }

  /// How many numbers come before it, if it is there.
  std::optional<std::size_t> index_of(std::uint64_t number) const {
    const auto after = std::ranges::upper_bound(runs_, number, {}, &Run::number);
    if (after == runs_.begin()) return std::nullopt;
    const std::uint64_t inside = number - after[-1].number;
    const std::size_t end = after != runs_.end() ? after->index : size_;
    return inside < end - after[-1].index ? std::optional(after[-1].index + inside) : std::nullopt;
  }

 private:
  struct Run {
    std::uint64_t number;
    std::size_t index;
  };

  std::vector<Run> runs_;
  std::size_t size_ = 0;
};

}  // namespace vfarch::recovery
