#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "format/index/self_index.h"
#include "search/index/index_query.h"

namespace vfarch::search {

/// Whether the scope is every file, once. Only then do the counts of a self-index apply as they are.
bool is_whole_archive(const Archive& archive, const SearchScope& scope);

/// The self-indexes that describe the open generation. Where one cannot answer, the caller must scan: when there is
/// none, when a scan is quicker, and when it is damaged, which the scope's handler is told once.
class SelfIndex {
 public:
  /// `scan_bytes` is what a scan would fetch. It matters where reads wait, since a query's depend on each other.
  SelfIndex(const read::Reader& reader, const SearchScope& scope, std::uint64_t scan_bytes = 0);

  /// The occurrences of each string in the whole generation. No two strings are equal.
  std::vector<std::optional<std::uint64_t>> count(std::span<const std::string_view> strings);

  /// A byte of each occurrence of the literals, sorted, and maybe some other places. For a literal that is one string,
  /// they are exactly the starts of its occurrences. It gives up if the shards hold more than `most`.
  std::optional<std::vector<ContentPlace>> find(std::span<const Literal> literals, std::uint64_t most);

  /// How many occurrences can be found in the time that a scan of so much text takes.
  static std::uint64_t worth_finding(std::uint64_t text_size);

 private:
  /// The method that suits strings of this size, if there is any index.
  std::optional<format::ShardMethod> choose(std::size_t string_size) const;
  const format::Manifest& manifest(format::ShardMethod method) const { return *manifests_[static_cast<int>(method)]; }

  /// Whether a query that reads so many pages of each shard waits less than a scan does.
  bool beats_scan(const format::Manifest& chosen, std::uint64_t pages) const;
  unsigned threads() const;

  /// Runs `work`, and returns whether it ended.
  bool attempt(const std::function<void()>& work);

  const read::Reader& reader_;
  const SearchScope& scope_;
  std::uint64_t scan_bytes_;
  std::uint64_t wait_ = 0;  ///< A read of the index takes as long as a scan of so many bytes of the archive.
  std::array<std::optional<format::Manifest>, format::kShardMethods.size()> manifests_;
};

using OccurrenceVisitor = std::function<bool(std::string_view path, std::uint64_t offset)>;

/// Visits the `places` that the plan's files have, in order, unless `visit` is empty. Returns their number.
std::uint64_t visit_places(const SearchPlan& plan, std::span<const ContentPlace> places,
                           const OccurrenceVisitor& visit);

}  // namespace vfarch::search
