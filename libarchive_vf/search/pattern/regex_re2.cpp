// Writes a parsed pattern out in RE2's syntax, and runs RE2 on it. Going through the tree leaves RE2 nothing to read
// in its own way. What it cannot say makes the exact form fail; the relaxed form then matches more, so that it still
// rules out most lines for a slower engine.

#include <algorithm>

#include <fmt/format.h>
#include <re2/re2.h>

#include "search/pattern/regex.h"

namespace vfarch::search {
namespace {

using Kind = Node::Kind;

/// For a program and its automaton's states, which are made as they are needed.
constexpr std::int64_t kMemoryBudget = 96 << 20;

/// The well-formed UTF-8 characters of two bytes and more.
constexpr std::string_view kMultibyte =
    R"((?:[\xc2-\xdf]|(\xe0)[\xa0-\xbf]|(\xed)[\x80-\x9f]|(?:[\xe1-\xec\xee\xef]|(\xf0)[\x90-\xbf]|)"
    R"([\xf1-\xf3][\x80-\xbf]|(\xf4)[\x80-\x8f])[\x80-\xbf])[\x80-\xbf])";

/// Whether every match of `node` starts and ends with an ASCII word character.
bool is_word(const Node& node) {
  if (node.kind == Kind::repeat) return node.least > 0 && is_word(node.children[0]);
  if (node.kind == Kind::character) return (node.bytes & ~ascii_word()).none();
  return !node.children.empty() && std::ranges::all_of(node.children, is_word);
}

class Translator {
 public:
  Translator(const SearchOptions& options, bool relaxed) : relaxed_(relaxed), out_(options.null_data ? "" : "(?m)") {}

  std::optional<std::string> translate(const Node& tree) && {
    add(tree);
    return is_complete_ || relaxed_ ? std::optional(std::move(out_)) : std::nullopt;
  }

 private:
  void add(const Node& node, const Node* before = nullptr, const Node* after = nullptr) {
    const std::span children(node.children);
    switch (node.kind) {
      case Kind::character:
        return add_character(node);
      case Kind::assertion:
        return add_assertion(node.assertion, node.assertion == '<' ? after : before);
      case Kind::gap:
        is_complete_ = false;
        out_ += "[^\\n]*";
        return;
      case Kind::sequence:
        for (std::size_t i = 0; i < children.size(); ++i) {
          add(children[i], i > 0 ? &children[i - 1] : nullptr, i + 1 < children.size() ? &children[i + 1] : nullptr);
        }
        return;
      case Kind::choice:
      case Kind::repeat:
        out_ += "(?:";
        for (const Node& child : children) {
          if (&child != children.data()) out_ += '|';
          add(child);
        }
        out_ += ')';
        if (node.kind == Kind::choice) return;
        out_ += fmt::format("{{{},{}}}", node.least, node.most == Node::kUnbounded ? "" : std::to_string(node.most));
    }
  }

  /// Beside a word character, the start or the end of a word is just a boundary.
  void add_assertion(char assertion, const Node* neighbour) {
    if (assertion == '^' || assertion == '$') {
      out_ += assertion;
    } else if (!relaxed_) {
      is_complete_ &= assertion == 'b' || assertion == 'B' || (neighbour != nullptr && is_word(*neighbour));
      out_ += assertion == 'B' ? "\\B" : "\\b";
    }
  }

  // RE2 of 2022 errs when it merges alternatives that start with a byte above 127, or that are a letter in both cases
  // and in one. It leaves alone what is in a capturing group.
  void add_character(const Node& node) {
    out_ += "(?:";
    const std::size_t count = node.bytes.count();
    const bool is_guarded = count == 2 || (count == 1 && (node.bytes >> 0x80).any());
    out_ += is_guarded ? "([" : "[";
    if (count == 0) out_ += "^\\x00-\\xff";
    for (unsigned first = 0; first < 256; ++first) {
      if (!node.bytes[first]) continue;
      out_ += fmt::format("\\x{:02x}", first);
      if (count == 1) break;
      while (first < 255 && node.bytes[first + 1]) ++first;
      out_ += fmt::format("-\\x{:02x}", first);
    }
    out_ += is_guarded ? "])" : "]";
    for (const std::string& spelling : node.spellings) out_ += fmt::format("|({})", spelling);
    if (node.any_multibyte) out_ += fmt::format("|{}", kMultibyte);
    out_ += ')';
  }

  bool relaxed_;
  bool is_complete_ = true;
  std::string out_;
};

class Re2Regex final : public PosixRegex {
 public:
  Re2Regex(const std::string& pattern, const RE2::Options& options) : regex_(pattern, options) {}

  bool ok() const { return regex_.ok(); }

  bool occurs_in(std::string_view text) override {
    return regex_.Match(piece(text), 0, text.size(), RE2::UNANCHORED, nullptr, 0);
  }

  std::optional<MatchRange> find(std::string_view text, std::size_t from) override {
    return match(piece(text), from, text.size(), RE2::UNANCHORED);
  }

  std::optional<std::size_t> longest_at(std::string_view text, std::size_t begin, std::size_t limit) override {
    const std::optional<MatchRange> found = match(piece(text), begin, limit, RE2::ANCHOR_START);
    return found ? std::optional(found->end) : std::nullopt;
  }

 private:
  static re2::StringPiece piece(std::string_view text) { return {text.empty() ? "" : text.data(), text.size()}; }

  std::optional<MatchRange> match(re2::StringPiece text, std::size_t from, std::size_t to, RE2::Anchor anchor) const {
    re2::StringPiece found;
    if (!regex_.Match(text, from, to, anchor, &found, 1)) return std::nullopt;
    const auto begin = static_cast<std::size_t>(found.data() - text.data());
    return MatchRange{begin, begin + found.size()};
  }

  RE2 regex_;
};

}  // namespace

std::optional<std::string> to_re2(const Node& tree, const SearchOptions& options, bool relaxed) {
  return Translator(options, relaxed).translate(tree);
}

std::unique_ptr<PosixRegex> compile_re2(const std::string& pattern) {
  RE2::Options options;
  options.set_encoding(RE2::Options::EncodingLatin1);
  options.set_longest_match(true);
  options.set_log_errors(false);
  options.set_max_mem(kMemoryBudget);
  auto regex = std::make_unique<Re2Regex>(pattern, options);
  return regex->ok() ? std::move(regex) : nullptr;
}

}  // namespace vfarch::search
