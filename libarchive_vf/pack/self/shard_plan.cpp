// Counts add up, so an index can be changed without touching its shards. Each old shard gets the weight that is right
// for most of its text. What a span is still *owed* after that, whether too little or too much, goes into new shards of
// that weight. So a deleted file is taken back by a shard of weight -1, and a second copy of a whole tree only doubles
// the weights. Two rules keep the shards few: one that fits badly is given up, and small ones are merged.

#include "pack/self/shard_plan.h"

#include <algorithm>
#include <cstdlib>
#include <map>

#include "search/self/shard.h"

namespace vfarch::packing {
namespace {

using format::Span;
using search::SpanWeights;

/// A shard is given up when more than one part in so many of its text needs another weight.
constexpr std::uint64_t kMisfitShare = 8;

/// Every shard costs every query time. So the spans of a rare weight, such as 5, go five times into a shard of weight 1
/// if that adds no more text than this.
constexpr std::uint64_t kSmallText = 256U << 10;

/// A shard with no more text than this is mostly tables, and is merged with any new one of its weight.
constexpr std::uint64_t kTinyText = 32U << 10;

using SpansByWeight = std::map<std::int64_t, std::vector<Span>>;

/// The weight that leaves nothing owed for most of the shard's text, or 0 if the shard is not worth keeping.
std::int64_t best_weight(const OldShard& shard, const SpanWeights& owed) {
  std::map<std::int64_t, std::uint64_t> text_by_weight;
  for (auto first = shard.spans.begin(); first != shard.spans.end();) {
    const auto copies =
        std::find_if(first, shard.spans.end(), [&](const Span& span) { return span != *first; }) - first;
    const auto found = owed.find(*first);
    const std::int64_t debt = found == owed.end() ? 0 : found->second;
    text_by_weight[debt % copies == 0 ? debt / copies : 0] += search::text_size({first, first + copies});
    first += copies;
  }
  const auto best = std::ranges::max_element(text_by_weight, {}, [](const auto& entry) { return entry.second; });
  return (shard.entry.text_size - best->second) * kMisfitShare > shard.entry.text_size ? 0 : best->first;
}

SpansByWeight group_by_weight(const SpanWeights& owed) {
  SpansByWeight groups;
  for (const auto& [span, weight] : owed) {
    if (weight != 0) groups[weight].push_back(span);
  }
  SpansByWeight fewer;
  for (const auto& [weight, spans] : groups) {
    const std::uint64_t copies = std::abs(weight);
    const bool is_rare = copies - 1 <= kSmallText / search::text_size(spans);
    std::vector<Span>& group = fewer[is_rare ? (weight > 0 ? 1 : -1) : weight];
    for (std::uint64_t i = 0; i < (is_rare ? copies : 1); ++i) group.insert(group.end(), spans.begin(), spans.end());
  }
  return fewer;
}

/// Gives each of `shards` its weight, drops those that get none, and returns what is still owed.
SpansByWeight settle(SpanWeights owed, std::vector<OldShard>& shards) {
  for (OldShard& shard : shards) {
    shard.entry.weight = best_weight(shard, owed);
    if (shard.entry.weight == 0) continue;
    for (const Span& span : shard.spans) owed[span] -= shard.entry.weight;
  }
  std::erase_if(shards, [](const OldShard& shard) { return shard.entry.weight == 0; });
  return group_by_weight(owed);
}

/// Drops the small shards that are at most twice as large as the new text of their weight, which then takes theirs in.
/// So the sizes that remain at least double from one to the next, and a byte is indexed again only a few times.
bool drop_small_shards(std::vector<OldShard>& shards, const SpansByWeight& owed, std::uint32_t shard_size) {
  std::map<std::int64_t, std::uint64_t> new_text;
  for (const auto& [weight, spans] : owed) new_text[weight] = search::text_size(spans);
  std::multimap<std::uint32_t, format::ShardEntry*> by_size;
  for (OldShard& shard : shards) by_size.emplace(shard.entry.text_size, &shard.entry);
  for (const auto& [size, entry] : by_size) {
    const auto text = new_text.find(entry->weight);
    if (text == new_text.end() || size > shard_size / 2 || size > std::max(2 * text->second, kTinyText)) continue;
    text->second += size;
    entry->weight = 0;
  }
  return std::erase_if(shards, [](const OldShard& shard) { return shard.entry.weight == 0; }) != 0;
}

/// Makes shards of about equal size, so that the threads that build them end together.
void add_shards(std::vector<NewShard>& shards, std::int64_t weight, std::span<const Span> spans,
                std::uint32_t shard_size) {
  for (std::uint64_t left = search::text_size(spans); !spans.empty();) {
    const std::uint64_t even = left / format::divide_up(left, shard_size);
    std::uint64_t size = spans[0].length + 1;
    std::size_t count = 1;
    for (; count < spans.size() && size < even && size + spans[count].length < shard_size; ++count) {
      size += spans[count].length + 1;
    }
    shards.push_back({weight, {spans.begin(), spans.begin() + static_cast<std::ptrdiff_t>(count)}});
    spans = spans.subspan(count);
    left -= size;
  }
}

}  // namespace

ShardChanges plan_shard_changes(const SpanWeights& wanted, std::vector<OldShard> old, std::uint32_t shard_size,
                                const std::function<std::uint64_t(const Span&)>& place) {
  SpansByWeight owed = settle(wanted, old);
  if (drop_small_shards(old, owed, shard_size)) owed = settle(wanted, old);
  ShardChanges plan;
  for (const OldShard& shard : old) plan.kept.push_back(shard.entry);
  for (auto& [weight, spans] : owed) {
    std::vector<std::pair<std::uint64_t, Span>> placed;
    for (const Span& span : spans) placed.emplace_back(place(span), span);
    std::ranges::sort(placed);
    std::ranges::transform(placed, spans.begin(), &std::pair<std::uint64_t, Span>::second);
    add_shards(plan.added, weight, spans, shard_size);
  }
  return plan;
}

}  // namespace vfarch::packing
