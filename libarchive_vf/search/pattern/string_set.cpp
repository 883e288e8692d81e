// An Aho-Corasick automaton behind a filter. The automaton is a trie of the strings, in which each node has a fallback
// for a byte that it has no child for. The nodes near the root, where a search spends its time, also have a table of
// all their steps. Each step waits for the one before, so most of the text is not stepped through at all: a gram is a
// run of up to eight bytes, and a Bloom filter holds the grams that start in the first `stride` bytes of each string.
// Every occurrence then has such a gram at a multiple of the stride, and the automaton runs only where one is found.

#include "search/pattern/string_set.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "vfarch/error.h"

namespace vfarch::search {
namespace {

/// Entries in the table of steps. With more, it would not stay in the processor's cache.
constexpr std::size_t kMaxSteps = 256U << 10;

/// Shorter grams occur nearly everywhere.
constexpr std::size_t kMinGramSize = 3;

/// A longer stride needs a larger filter, and gains little.
constexpr std::size_t kMaxStride = 4;

/// With two bits for each, a word of the filter lets about one other gram in two hundred pass.
constexpr std::size_t kGramsPerWord = 2;

std::uint64_t load_word(const void* bytes, std::size_t size = sizeof(std::uint64_t)) {
  std::uint64_t word = 0;
  std::memcpy(&word, bytes, size);
  return word;
}

std::uint64_t filter_bits(std::uint64_t hash) {
  return std::uint64_t{1} << (hash >> 26 & 63) | std::uint64_t{1} << (hash >> 32 & 63);
}

}  // namespace

StringSet::StringSet(std::span<const std::string_view> strings, bool ignore_case)
    : case_bits_(ignore_case ? 0x2020202020202020 : 0) {
  const auto fold = [&](unsigned byte) { return ignore_case && byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte; };
  std::array<bool, 256> is_used{};
  std::uint64_t total = 0;
  for (const std::string_view string : strings) {
    for (const char byte : string) is_used[fold(static_cast<unsigned char>(byte))] = true;
    total += string.size();
  }
  if (total >= UINT32_MAX - 1) throw Error(ErrorKind::refused, "the strings to look for add up to more than 4 GiB");
  class_count_ = std::ranges::count(is_used, false) != 0 ? 1 : 0;  // Class 0 has the bytes that are in no string.
  for (unsigned byte = 0; byte < is_used.size(); ++byte) {
    if (is_used[byte]) classes_[byte] = static_cast<std::uint8_t>(class_count_++);
  }
  for (unsigned byte = 'A'; byte <= 'Z'; ++byte) classes_[byte] = classes_[fold(byte)];

  nodes_.reserve(total + 2);
  build_trie(strings);
  link_nodes();
  build_filter(strings);
}

void StringSet::build_trie(std::span<const std::string_view> strings) {
  /// A string that is longer than the present depth, and the node that it has reached.
  struct Path {
    std::uint32_t string;
    State node;
  };
  std::vector<Path> paths;
  for (std::uint32_t i = 0; i < strings.size(); ++i) paths.push_back({i, 0});
  const auto label_of = [this](char byte) { return class_of(byte); };
  std::ranges::stable_sort(paths, [&](Path a, Path b) {
    return std::ranges::lexicographical_compare(strings[a.string], strings[b.string], {}, label_of, label_of);
  });

  nodes_.emplace_back();
  labels_.push_back(0);
  State parents = 0;  // The nodes before it know their first child.
  for (std::uint32_t depth = 0; !paths.empty(); ++depth) {
    std::size_t kept = 0;
    for (const Path path : paths) {
      const std::uint8_t label = class_of(strings[path.string][depth]);
      if (parents <= path.node || labels_.back() != label) {
        while (parents <= path.node) nodes_[parents++].first_child = static_cast<State>(nodes_.size());
        nodes_.push_back({.depth = depth + 1});
        labels_.push_back(label);
      }
      const auto node = static_cast<State>(nodes_.size() - 1);
      if (strings[path.string].size() > depth + 1) {
        paths[kept++] = {path.string, node};
      } else if (nodes_.back().ending == 0) {
        nodes_.back().ending = node;
        nodes_.back().string = path.string;
      }
    }
    paths.resize(kept);
  }
  nodes_.emplace_back();
  while (parents < nodes_.size()) nodes_[parents++].first_child = static_cast<State>(labels_.size());
}

void StringSet::link_nodes() {
  tabled_ = static_cast<State>(std::min(labels_.size(), kMaxSteps / class_count_));
  steps_.resize(tabled_ * class_count_);
  for (State state = 0; state < labels_.size(); ++state) {
    const State fallback = nodes_[state].fallback;
    if (state != 0 && state < tabled_) {
      std::copy_n(&steps_[fallback * class_count_], class_count_, &steps_[state * class_count_]);
    }
    for (State next = nodes_[state].first_child; next < nodes_[state + 1].first_child; ++next) {
      Node& node = nodes_[next];
      if (state != 0) node.fallback = step(fallback, labels_[next]);
      if (node.ending == 0) node.ending = nodes_[node.fallback].ending;
      if (state < tabled_) steps_[state * class_count_ + labels_[next]] = next;
    }
  }
}

void StringSet::build_filter(std::span<const std::string_view> strings) {
  if (strings.empty()) return;
  const std::size_t shortest = std::ranges::min(strings, {}, &std::string_view::size).size();
  if (shortest < kMinGramSize) return;
  gram_size_ = std::min(shortest, sizeof(std::uint64_t));
  stride_ = std::min(shortest - gram_size_ + 1, kMaxStride);
  std::memset(&gram_mask_, 0xff, gram_size_);
  filter_.resize(std::bit_ceil(std::max<std::size_t>(strings.size() * stride_ / kGramsPerWord, 1024)));
  filter_shift_ = 64 - std::countr_zero(filter_.size());
  for (const std::string_view string : strings) {
    for (std::size_t start = 0; start < stride_; ++start) {
      const std::uint64_t hash = hash_of(load_word(&string[start], gram_size_));
      filter_[hash >> filter_shift_] |= filter_bits(hash);
    }
  }
  while (nodes_[shallow_].depth < gram_size_) ++shallow_;
}

inline StringSet::State StringSet::child(State state, std::uint8_t label) const {
  for (State next = nodes_[state].first_child; next < nodes_[state + 1].first_child; ++next) {
    if (labels_[next] == label) return next;
  }
  return 0;
}

inline StringSet::State StringSet::step(State state, std::uint8_t label) const {
  for (; state >= tabled_; state = nodes_[state].fallback) {
    if (const State next = child(state, label)) return next;
  }
  return steps_[state * class_count_ + label];
}

inline std::uint64_t StringSet::hash_of(std::uint64_t gram) const {
  const std::uint64_t bytes = (gram | case_bits_) & gram_mask_;
  return (bytes ^ bytes >> 29) * 0x9e3779b97f4a7c15;
}

/// An offset such that no string starts from `from` up to it.
std::size_t StringSet::skip(std::string_view text, std::size_t from) const {
  for (; from + stride_ - 1 + sizeof(std::uint64_t) <= text.size(); from += stride_) {
    const std::uint64_t hash = hash_of(load_word(&text[from + stride_ - 1]));
    if ((~filter_[hash >> filter_shift_] & filter_bits(hash)) == 0) break;
  }
  return from;
}

bool StringSet::advance(std::string_view text, std::size_t& offset, State& state) const {
  std::size_t at = offset;
  State now = state;
  bool has_ended = false;
  // Before `steps_until` the filter is not asked: it has just let that place pass, or would look into an earlier part.
  for (std::size_t steps_until = now == 0 ? at : at + gram_size_; at < text.size() && !has_ended;) {
    if (now < shallow_ && at >= steps_until) {
      const std::size_t start = skip(text, at - nodes_[now].depth);
      if (start > at) {
        at = start;
        now = 0;
      }
      steps_until = start + stride_ + gram_size_ - 1;
    }
    now = step(now, class_of(text[at++]));
    has_ended = nodes_[now].ending != 0;
  }
  offset = at;
  state = now;
  return has_ended;
}

std::optional<std::size_t> StringSet::longest_prefix(std::string_view text) const {
  std::optional<std::size_t> longest;
  State state = 0;
  for (const char byte : text) {
    state = child(state, class_of(byte));
    if (state == 0) break;
    if (nodes_[state].ending == state) longest = nodes_[state].depth;
  }
  return longest;
}

}  // namespace vfarch::search
