// Finds short strings of which every match of a pattern must hold one, so that a search can look for those first.
//
// A part of the pattern that matches only a few strings has a *language*: the list of them, as "colou(r|rs)" has two.
// Neighbouring parts' languages are multiplied out while the list stays short, and the stretch that is least likely to
// occur in text is chosen. If that leaves too many strings, several are *superimposed* into one literal, each of whose
// places allows the bytes of all of them.

#include "search/pattern/literals.h"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

namespace vfarch::search {
namespace {

using Kind = Node::Kind;
using Places = std::vector<ByteSet>;

/// Strings of which each match holds at least one. A list with an empty string in it says nothing.
using Choices = std::vector<Places>;

/// How far choices are multiplied out.
constexpr std::size_t kMaxProduct = 16;

/// Literals that occur more often than this for each byte are in most lines.
constexpr double kUsefulLikelihood = 0.02;

/// The bound is lower for many strings, which the guess fits less well: a list is often taken from the text itself.
constexpr double kUsefulSharedLikelihood = 0.0001;

double byte_likelihood(unsigned byte) {
  constexpr std::string_view kCommonFirst = "etaoinsrlcdhupmfgbyvwkxqjz";
  const std::size_t rank = kCommonFirst.find(static_cast<char>(byte | 0x20));
  if (rank != std::string_view::npos) return (byte >= 'a' ? 0.2 : 0.03) / static_cast<double>(rank + 3);
  if (byte == ' ') return 0.15;
  if (byte >= '0' && byte <= '9') return 0.008;
  return byte == '\t' || (byte > ' ' && byte < 0x7f) ? 0.005 : 0.0005;
}

double likelihood_of(std::span<const ByteSet> places) {
  double product = 1;
  for (const ByteSet& place : places) product *= likelihood(place);
  return product;
}

double likelihood_of(const Choices& choices) {
  double sum = 0;
  for (const Places& places : choices) sum += likelihood_of(places);
  return sum;
}

/// Each of `left` followed by each of `right`, unless they are too many or too long.
std::optional<Choices> product(const Choices& left, const Choices& right) {
  if (left.size() * right.size() > kMaxProduct) return std::nullopt;
  Choices all;
  for (const Places& first : left) {
    for (const Places& second : right) {
      if (first.size() + second.size() > Literal::kMaxSize) return std::nullopt;
      Places& both = all.emplace_back(first);
      both.insert(both.end(), second.begin(), second.end());
    }
  }
  return all;
}

/// One literal that occurs wherever one of `group` does.
Places superimpose(std::span<const Places> group) {
  Places merged = group[0];
  for (const Places& places : group) {
    merged.resize(std::min(merged.size(), places.size()));
    for (std::size_t i = 0; i < merged.size(); ++i) merged[i] |= places[i];
  }
  return merged;
}

class Analysis {
 public:
  /// All that `node` matches, if that is a short list. Assertions count as empty, and `set_aside` is left out.
  std::optional<Choices> language(const Node& node) {
    std::optional<Choices> all = Choices{{}};
    switch (node.kind) {
      case Kind::character:
        return character_language(node);
      case Kind::assertion:
        is_exact = false;
        return all;
      case Kind::gap:
        return std::nullopt;
      case Kind::repeat:
        return node.least == node.most ? power(node.children[0], node.least) : std::nullopt;
      case Kind::sequence:
        for (const Node& child : node.children) {
          const std::optional<Choices> next = language(child);
          if (!next || !(all = product(*all, *next))) return std::nullopt;
        }
        return all;
      case Kind::choice:
        all->clear();
        for (const Node& child : node.children) {
          const std::optional<Choices> next = language(child);
          if (!next || all->size() + next->size() > kMaxProduct) return std::nullopt;
          all->insert(all->end(), next->begin(), next->end());
        }
    }
    return all;
  }

  Choices required(const Node& node) {
    if (node.kind != Kind::choice) return rarest_run(node.kind == Kind::sequence ? node.children : std::span(&node, 1));
    Choices all;
    for (const Node& child : node.children) std::ranges::move(required(child), std::back_inserter(all));
    return all;
  }

  /// Whether the language had no assertions and no guesses in it.
  bool is_exact = true;

  /// The spellings of characters that are nearly always one byte, as s is when case is ignored, though it may be a
  /// long s. They become one literal of their own, so that the others keep a fixed length.
  Choices set_aside;

 private:
  std::optional<Choices> character_language(const Node& node) {
    if (node.any_multibyte) return std::nullopt;
    Choices spellings;
    for (const std::string& spelling : node.spellings) spellings.push_back(Literal::of(spelling).places);
    if (node.bytes.any() || spellings.empty()) {
      std::ranges::move(spellings, std::back_inserter(set_aside));
      return Choices{{node.bytes}};
    }
    const auto differs = [&](const Places& places) { return places.size() != spellings[0].size(); };
    if (spellings.size() == 1 || std::ranges::any_of(spellings, differs)) return spellings;
    is_exact = false;
    return Choices{superimpose(spellings)};
  }

  std::optional<Choices> power(const Node& node, std::size_t count) {
    const std::optional<Choices> once = count <= Literal::kMaxSize ? language(node) : std::nullopt;
    std::optional<Choices> all = once ? std::optional(Choices{{}}) : std::nullopt;
    while (all && count-- > 0) all = product(*all, *once);
    return all;
  }

  /// The least likely choices that consecutive items of a sequence spell together.
  Choices rarest_run(std::span<const Node> items) {
    Choices best{{}};
    Choices run{{}};
    const auto consider = [&](const Choices& choices) {
      if (likelihood_of(choices) < likelihood_of(best)) best = choices;
    };
    const auto restart = [&](Choices next) { consider(std::exchange(run, std::move(next))); };
    const auto extend = [&](const Choices& next) {
      if (std::optional<Choices> longer = product(run, next)) {
        run = std::move(*longer);
      } else {
        restart(next);
      }
    };
    for (const Node& item : items) {
      const bool is_needed_repeat = item.kind == Kind::repeat && item.least > 0;
      if (const std::optional<Choices> whole = language(item)) {
        extend(*whole);
      } else if (const auto ends = is_needed_repeat ? power(item.children[0], std::min(item.least, 16U)) : whole) {
        extend(*ends);
        restart(*ends);
      } else {
        restart({{}});
        if (is_needed_repeat) consider(required(item.children[0]));
        if (item.kind == Kind::choice) consider(required(item));
      }
    }
    consider(run);
    return best;
  }
};

}  // namespace

Literal Literal::whole(std::string_view bytes) {
  Literal literal;
  for (const char byte : bytes) literal.places.emplace_back().set(static_cast<unsigned char>(byte));
  return literal;
}

std::vector<Literal> required_literals(const Node& tree) {
  Analysis analysis;
  const std::optional<Choices> language = analysis.language(tree);
  Choices choices = language ? *language : analysis.required(tree);
  const std::size_t room = kMaxLiterals - (analysis.set_aside.empty() ? 0 : 1);
  const bool is_match = language && analysis.is_exact && choices.size() <= room;

  std::ranges::stable_sort(choices, {}, &Places::size);
  const std::size_t groups = std::min(room, choices.size());
  std::vector<Literal> literals;
  double total = 0;
  for (std::size_t group = 0; group < groups; ++group) {
    const std::size_t first = group * choices.size() / groups;
    const std::size_t last = (group + 1) * choices.size() / groups;
    literals.push_back({superimpose(std::span(choices).subspan(first, last - first)), is_match});
    if (literals.back().places.empty()) return {};
    total += likelihood_of(literals.back().places);
  }
  if (total > kUsefulLikelihood && !is_match) return {};
  if (!analysis.set_aside.empty()) literals.push_back({superimpose(analysis.set_aside)});
  return literals;
}

std::vector<Literal> shared_literals(std::span<const std::string> strings, bool ignore_case) {
  Places places(std::min(Literal::kMaxSize, std::ranges::min_element(strings, {}, &std::string::size)->size()));
  const ByteSet letters = ignore_case ? ascii_class("alpha") : ByteSet();
  for (const std::string& string : strings) {
    for (std::size_t i = 0; i < places.size(); ++i) {
      const auto byte = static_cast<unsigned char>(string[i]);
      places[i].set(byte).set(letters[byte] ? byte ^ 0x20 : byte);
    }
  }
  if (likelihood_of(places) > kUsefulSharedLikelihood) return {};
  return {Literal{std::move(places)}};
}

double likelihood(const ByteSet& bytes) {
  static const std::array<double, 256> table = [] {
    std::array<double, 256> all{};
    for (unsigned byte = 0; byte < all.size(); ++byte) all[byte] = byte_likelihood(byte);
    return all;
  }();
  double sum = 0;
  for (unsigned byte = 0; byte < table.size(); ++byte) sum += bytes[byte] ? table[byte] : 0;
  return std::min(sum, 1.0);
}

std::size_t rarest_window(std::span<const ByteSet> places, std::size_t size) {
  std::size_t best = 0;
  for (std::size_t start = 1; start + size <= places.size(); ++start) {
    if (likelihood_of(places.subspan(start, size)) < likelihood_of(places.subspan(best, size))) best = start;
  }
  return best;
}

bool allow_all_digits(std::span<Literal> literals) {
  const ByteSet digits = ByteSet(0x3ff) << '0';
  bool has_changed = false;
  for (Literal& literal : literals) {
    for (ByteSet& place : literal.places) {
      if ((place & digits).none() || (place & digits) == digits) continue;
      place |= digits;
      has_changed = true;
    }
  }
  return has_changed;
}

}  // namespace vfarch::search
