#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "format/index/search_index.h"
#include "search/pattern/literals.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

struct ContentPlace {
  std::uint64_t content = 0;
  std::uint64_t offset = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const ContentPlace&) const = default;
};

/// What an index says of some literals, whichever files are searched. An occurrence lies inside a segment that may hold
/// it, in a hole or a run, or at one of the places.
struct IndexAnswer {
  std::vector<bool> may_hold;  ///< For each segment, whether an occurrence may lie inside it.
  /// Sorted. From the search index, the seams that an occurrence may lie across. From a self-index, a byte of each.
  std::vector<ContentPlace> places;
  std::vector<ContentPlace> last_seams;      ///< Of each content that has any, by its number.
  std::uint64_t last_content = 0;            ///< Of the contents after it, only `clear_joins` says anything.
  std::vector<format::JoinKey> clear_joins;  ///< Sorted. No occurrence lies across these.
  bool is_exact = false;  ///< It is a self-index's, and `places` has every occurrence, those in runs too.
};

/// The literal of each string, or none if they are so many that asking the index would take longer than a scan.
std::vector<Literal> literals_for_index(std::span<const std::string_view> strings);

/// `segments` are all of the generation's. Nothing if the index rules out none of them, is missing, or is damaged.
std::optional<IndexAnswer> ask_index(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                     std::span<const Literal> literals, const WarningHandler& warn);

/// Marks as ruled out the segments of `plan` that, by the answer, hold no byte of any occurrence of the strings that
/// are sought. Those strings are at most `size` bytes long; they are the literals, or start with them if `size` is
/// more than Literal::kMaxSize.
void rule_out_segments(SearchPlan& plan, const IndexAnswer& answer, std::size_t size);

}  // namespace vfarch::search
