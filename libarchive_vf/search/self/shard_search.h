#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace vfarch::search {

/// Answers questions about the text of one shard, for one thread. A string is never empty. Both functions throw a
/// damaged Error, or format::OverBudget.
class ShardSearch {
 public:
  using Visitor = std::function<void(std::uint64_t position)>;

  virtual ~ShardSearch() = default;

  virtual std::uint64_t count(std::string_view sought) = 0;

  /// Visits the start of each occurrence, in no particular order.
  virtual void locate(std::string_view sought, const Visitor& visit) = 0;
};

}  // namespace vfarch::search
