#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "search/pattern/literals.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

struct SeamPlace {
  std::uint64_t content = 0;
  std::uint64_t offset = 0;
};

/// What the search index says of some literals, whichever files are searched.
struct IndexAnswer {
  std::vector<bool> may_hold;            ///< For each segment, whether an occurrence may lie inside it.
  std::vector<SeamPlace> crossed_seams;  ///< Those that an occurrence may lie across.
  std::vector<SeamPlace> last_seams;     ///< Of each content that has any, by its number.
  std::uint64_t last_content = 0;        ///< Of the contents after it, the index says nothing.
};

/// `segments` are all of the generation's. Nothing if the index rules out none of them, is missing, or is damaged.
std::optional<IndexAnswer> ask_index(const read::Reader& reader, std::span<const PlannedSegment> segments,
                                     std::span<const Literal> literals, const WarningHandler& warn);

/// Marks as ruled out the segments of `plan` that, by the answer, hold no byte of any occurrence of the strings that
/// are sought. Those strings are at most `size` bytes long; they are the literals, or start with them if `size` is
/// more than Literal::kMaxSize.
void rule_out_segments(SearchPlan& plan, const IndexAnswer& answer, std::size_t size);

}  // namespace vfarch::search
