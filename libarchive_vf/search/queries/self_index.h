#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "format/index/self_index.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Whether the scope is every file, once. Only then do the counts of a self-index apply as they are.
bool is_whole_archive(const Archive& archive, const SearchScope& scope);

/// The self-indexes that describe the open generation. Where one cannot answer, the caller must scan: when there is
/// none, when a scan is quicker, and when it is damaged, which the scope's handler is told once.
class SelfIndex {
 public:
  using Visitor = std::function<bool(std::string_view path, std::uint64_t offset)>;

  SelfIndex(const read::Reader& reader, const SearchScope& scope);

  /// The occurrences of each string in the whole generation. No two strings are equal.
  std::vector<std::optional<std::uint64_t>> count(std::span<const std::string_view> strings);

  /// Visits the occurrences in the plan's files in order, unless `visit` is empty, and returns their number. It gives
  /// up, before any visit, if the shards hold more than `most` of them.
  std::optional<std::uint64_t> locate(const SearchPlan& plan, std::string_view sought, std::uint64_t most,
                                      const Visitor& visit);

  /// How many occurrences can be located in the time that a scan of the plan's files takes.
  static std::uint64_t worth_locating(const SearchPlan& plan);

 private:
  /// The method that suits strings of this size, if there is any index.
  std::optional<format::ShardMethod> choose(std::size_t string_size) const;
  const format::Manifest& manifest(format::ShardMethod method) const { return *manifests_[static_cast<int>(method)]; }

  /// Runs `work`, and returns whether it ended.
  bool attempt(const std::function<void()>& work);

  const read::Reader& reader_;
  const SearchScope& scope_;
  std::array<std::optional<format::Manifest>, format::kShardMethods.size()> manifests_;
};

}  // namespace vfarch::search
