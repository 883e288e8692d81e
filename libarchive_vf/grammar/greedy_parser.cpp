// Builds the trie of a dictionary's phrases, and walks it.
//
// A walk goes down as far as the text allows. Each node knows its *fallback*: the longest phrase on the way to it, and
// how far back that ended. So when a step fails, the phrase is at hand, and the next walk starts where it ends.

#include "grammar/greedy_parser.h"

#include <algorithm>
#include <array>

#include "format/base/bytes.h"
#include "grammar/double_array.h"

namespace vfarch::grammar {
namespace {

constexpr std::size_t kWord = sizeof(std::uint64_t);
constexpr std::size_t kMaxEdge = kWord - 1;

/// The first bytes of `bytes`, as many as there are, as a little-endian word.
std::uint64_t word_of(std::string_view bytes) {
  std::array<char, kWord> padded{};
  bytes.copy(padded.data(), padded.size());
  return format::load<std::uint64_t>(padded.data());
}

/// The bytes from `depth` on that all of some phrases have in common, as many as an edge holds.
std::string_view shared_bytes(std::span<const std::string_view> phrases, std::span<const Symbol> group,
                              std::size_t depth) {
  std::string_view shared = phrases[group[0]].substr(depth, kMaxEdge);
  for (std::size_t i = 1; i < group.size() && shared.size() > 1; ++i) {
    shared = shared.substr(0, std::ranges::mismatch(shared, phrases[group[i]].substr(depth)).in1 - shared.begin());
  }
  return shared;
}

}  // namespace

GreedyParser::GreedyParser(std::span<const std::string_view> phrases) : cells_(1) {
  DoubleArrayLayout layout(phrases);
  cells_.reserve(phrases.size() * 3 / 2 + 2 * DoubleArrayLayout::kFan);
  add_children(phrases, layout, 0, layout.all(), 0);
  root_link_ = cells_[0].link;
}

/// `group` holds the phrases that pass through `node`, which lies `depth` bytes down.
void GreedyParser::add_children(std::span<const std::string_view> phrases, DoubleArrayLayout& layout,
                                std::uint32_t node, std::span<Symbol> group, std::size_t depth) {
  const DoubleArrayLayout::Branching branching = layout.branch(group, depth);
  cells_.resize(layout.size());
  cells_[node].link += 16 * branching.base;
  if (branching.ending != DoubleArrayLayout::Branching::kNone) cells_[node].fallback = 256 * branching.ending;
  for (std::size_t i = 0; i < branching.count; ++i) {
    const std::span part = group.subspan(branching.starts[i], branching.starts[i + 1] - branching.starts[i]);
    const std::string_view edge = shared_bytes(phrases, part, depth);
    const auto length = static_cast<std::uint32_t>(edge.size());
    const std::uint32_t shift = 64 - 8 * length;
    const std::uint32_t child = branching.base + branching.labels[i];
    cells_[child] = {word_of(edge) << shift | shift, length, cells_[node].fallback + length};
    add_children(phrases, layout, child, part, depth + length);
  }
}

/// The parse of one piece. A walk down the trie is a chain of loads that miss the first-level cache, and where it ends
/// cannot be predicted, so several walks take turns, a step at a time and without a branch.
struct GreedyParser::Lane {
  const char* at = nullptr;
  const Cell* next = nullptr;  ///< The only cell that the bytes at `at` can lead to.
  Symbol* out = nullptr;       ///< It gets fallbacks.
  const char* last = nullptr;  ///< Past this, a step may look beyond the piece.
  std::uint32_t fallback = 0;
  Symbol* symbols = nullptr;  ///< Where `out` starts.
  std::size_t piece = 0;
};

/// Returns the first lane that comes near its end.
GreedyParser::Lane& GreedyParser::advance_together(std::span<Lane> lanes) const {
  const Cell* const cells = cells_.data();
  const std::uint64_t root_link = root_link_;
  for (;;) {
#pragma GCC unroll 4
    for (Lane& lane : lanes) {
      const char* at = lane.at;
      if (at >= lane.last) [[unlikely]]
        return lane;
      const Cell& cell = *lane.next;
      const std::uint32_t fallback = lane.fallback;
      Symbol* const out = lane.out;
      const std::uint64_t fits = 0 - static_cast<std::uint64_t>(cell.fits(format::load<std::uint64_t>(at)));
      const std::uint64_t link = ((cell.link ^ root_link) & fits) ^ root_link;
      at += static_cast<std::ptrdiff_t>(link % 16 - (fallback % 256 & ~fits));
      lane.at = at;
      lane.next = cells + link / 16 + static_cast<std::uint8_t>(*at);
      __builtin_prefetch(lane.next);
      lane.fallback = cell.fallback;
      lane.out = out + 1 + static_cast<std::ptrdiff_t>(fits);
      *out = fallback;
    }
  }
}

void GreedyParser::finish(Lane& lane, const char* end) const {
  for (;;) {
    const std::string_view rest(lane.at, end - lane.at);
    std::uint32_t link = root_link_;
    if (lane.next->fits(word_of(rest)) && lane.next->link % 16 <= rest.size()) {
      link = lane.next->link;
      lane.at += link % 16;
      lane.fallback = lane.next->fallback;
    } else {
      *lane.out++ = lane.fallback;
      lane.at -= lane.fallback % 256;
      if (lane.at == end) return;
    }
    lane.next = &cells_[link / 16 + (lane.at != end ? static_cast<std::uint8_t>(*lane.at) : 0)];
  }
}

void GreedyParser::parse(std::string_view text, std::vector<Symbol>& out, std::size_t piece_size) const {
  constexpr std::size_t kLanes = 12;
  constexpr std::size_t kMinPiece = 4096;
  constexpr std::size_t kMaxPiece = 64U << 10;
  if (piece_size == 0)
    piece_size = std::clamp<std::size_t>(format::divide_up(text.size(), kLanes), kMinPiece, kMaxPiece);
  std::vector<std::vector<Symbol>> parses(format::divide_up(text.size(), piece_size));
  // A cache line more than a piece needs, so that the lanes do not compete for one set of the cache.
  const std::size_t room = piece_size + 16;
  const auto symbols = format::make_array<Symbol>(std::min(kLanes, parses.size()) * room);
  const auto piece = [&](std::size_t number) { return text.substr(number * piece_size, piece_size); };
  std::size_t started = 0;
  const auto start = [&](Symbol* first) {
    const std::string_view bytes = piece(started);
    return Lane{.at = bytes.data(),
                .next = &cells_[root_link_ / 16 + static_cast<std::uint8_t>(bytes[0])],
                .out = first,
                .last = bytes.data() + bytes.size() - std::min(bytes.size(), kWord),
                .symbols = first,
                .piece = started++};
  };
  std::array<Lane, kLanes> lanes;
  std::size_t busy = 0;
  for (; busy < std::min(kLanes, parses.size()); ++busy) lanes[busy] = start(&symbols[busy * room]);
  std::size_t total = 0;
  while (busy > 0) {
    Lane& lane = advance_together({lanes.data(), busy});
    finish(lane, piece(lane.piece).data() + piece(lane.piece).size());
    for (Symbol& symbol : std::span(lane.symbols, lane.out)) symbol /= 256;
    parses[lane.piece].assign(lane.symbols, lane.out);
    total += parses[lane.piece].size();
    lane = started < parses.size() ? start(lane.symbols) : lanes[--busy];
  }
  if (out.empty()) out.reserve(total);
  for (const std::vector<Symbol>& parse : parses) out.insert(out.end(), parse.begin(), parse.end());
}

}  // namespace vfarch::grammar
