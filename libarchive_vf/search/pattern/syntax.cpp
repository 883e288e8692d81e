// Parses POSIX's extended syntax, with GNU's additions, into a tree, by recursive descent. It also writes the pattern
// out again in a normal form for the C library, and notes what only that can decide. Where POSIX leaves a case open,
// it does as GNU grep does, or refuses the pattern.

#include "search/pattern/syntax.h"

#include <algorithm>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

using Kind = Node::Kind;

/// As in GNU grep.
constexpr std::uint32_t kMaxRepeat = 32767;

struct Bounds {
  std::uint32_t least;
  std::uint32_t most;
};

class Parser {
 public:
  Parser(std::string_view pattern, const SearchOptions& options)
      : pattern_(pattern), rest_(pattern), options_(options) {}

  ParsedPattern parse() && {
    if (options_.utf8 && !is_utf8(pattern_)) fail("it is not UTF-8; with LC_ALL=C, patterns match bytes");
    if (options_.fixed_strings) {
      while (!rest_.empty()) result_.tree.children.push_back(literal());
    } else {
      if (options_.syntax == PatternSyntax::basic) rest_ = extended_ = basic_to_extended(pattern_);
      result_.tree = choice(0);
    }
    return std::move(result_);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const { bad_pattern(pattern_, cause); }

  bool take(std::string_view text) {
    if (!rest_.starts_with(text)) return false;
    rest_.remove_prefix(text.size());
    return true;
  }

  /// Takes text that means the same to the C library.
  bool copy(std::string_view text) {
    if (!take(text)) return false;
    result_.normalised += text;
    return true;
  }

  std::string_view take_character() {
    const std::string_view bytes = rest_.substr(0, options_.utf8 ? utf8_length(rest_) : 1);
    rest_.remove_prefix(bytes.size());
    return bytes;
  }

  Node choice(unsigned depth) {
    Node node{.kind = Kind::choice};
    do {
      node.children.push_back(sequence(depth));
    } while (copy("|"));
    return node.children.size() == 1 ? std::move(node.children[0]) : std::move(node);
  }

  Node sequence(unsigned depth) {
    Node node;
    while (repetition()) continue;  // There is nothing to repeat, and grep ignores them.
    while (!rest_.empty() && rest_[0] != '|' && (rest_[0] != ')' || depth == 0)) {
      const unsigned outer_deepest = std::exchange(deepest_, depth);
      const bool is_group = rest_[0] == '(';
      Node item = atom(depth);
      while (const std::optional<Bounds> bounds = repetition()) {
        if (item.kind == Kind::assertion && !is_group) fail("it repeats an anchor, which POSIX leaves undefined");
        deepen(deepest_ + 1);
        result_.normalised += bounds->most == Node::kUnbounded ? fmt::format("{{{},}}", bounds->least)
                                                               : fmt::format("{{{},{}}}", bounds->least, bounds->most);
        Node repeat{.kind = Kind::repeat, .least = bounds->least, .most = bounds->most};
        repeat.children.push_back(std::move(item));
        item = std::move(repeat);
      }
      deepen(outer_deepest);
      append(node, std::move(item));
    }
    return node;
  }

  void deepen(unsigned depth) {
    deepest_ = std::max(deepest_, depth);
    if (depth > kMaxDepth) fail("it is nested too deeply");
  }

  std::optional<std::uint32_t> number() {
    std::optional<std::uint32_t> value;
    for (; !rest_.empty() && rest_[0] >= '0' && rest_[0] <= '9'; rest_.remove_prefix(1)) {
      value = std::min(kMaxRepeat + 1, value.value_or(0) * 10 + (rest_[0] - '0'));
    }
    return value;
  }

  std::optional<Bounds> repetition() {
    if (take("*")) return Bounds{0, Node::kUnbounded};
    if (take("+")) return Bounds{1, Node::kUnbounded};
    if (take("?")) return Bounds{0, 1};
    const std::string_view start = rest_;
    if (!take("{")) return std::nullopt;
    const std::optional<std::uint32_t> least = number();
    const bool has_comma = take(",");
    const Bounds bounds{least.value_or(0), has_comma ? number().value_or(Node::kUnbounded) : least.value_or(0)};
    const bool is_first = result_.normalised.empty() || std::string_view("(|^").find(start.data()[-1]) != kNone;
    if (!take("}") || (is_first && !least && !has_comma)) {
      rest_ = start;  // A brace that opens no count stands for itself.
      return std::nullopt;
    }
    if ((!least && !has_comma) || bounds.least > bounds.most) fail("a count in braces is wrong; [{] is a brace");
    if ((bounds.most == Node::kUnbounded ? bounds.least : bounds.most) > kMaxRepeat) fail("a count is above 32767");
    return bounds;
  }

  Node atom(unsigned depth) {
    if (copy("(")) {
      deepen(depth + 1);
      Node inner = choice(depth + 1);
      if (!copy(")")) fail("a ( is not closed; [(] is a parenthesis");
      return inner;
    }
    if (copy("^") || copy("\\`")) return {.kind = Kind::assertion, .assertion = '^'};
    if (copy("$") || copy("\\'")) return {.kind = Kind::assertion, .assertion = '$'};
    if (copy(".")) return negated({.kind = Kind::character});
    if (rest_[0] == '[') return bracket();
    if (!take("\\")) return literal();
    if (rest_.empty()) fail("it ends in a backslash");
    const char letter = rest_[0];
    if (std::string_view("123456789bB<>wWsS").find(letter) == kNone) return literal();
    rest_.remove_prefix(1);
    result_.normalised += {'\\', letter};
    if (letter <= '9') return {.kind = Kind::gap};
    result_.needs_locale |= options_.utf8;
    if (std::string_view("bB<>").find(letter) != kNone) return {.kind = Kind::assertion, .assertion = letter};
    const Node members{
        .kind = Kind::character,
        .bytes = letter == 'w' || letter == 'W' ? ascii_word() : ascii_class("space").reset(line_end(options_)),
        .any_multibyte = options_.utf8};
    return letter == 'w' || letter == 's' ? members : negated(members);
  }

  Node literal() {
    const std::string_view bytes = take_character();
    if (kSpecialCharacters.find(bytes[0]) != kNone) result_.normalised += '\\';
    result_.normalised += bytes;
    Node node{.kind = Kind::character};
    add(node, decode_utf8(bytes));
    node.bytes.reset(line_end(options_));
    return node;
  }

  void add(Node& node, char32_t character) const {
    const auto add_one = [&](char32_t one) {
      if (one < 0x80 || !options_.utf8) {
        node.bytes.set(one);
      } else {
        node.spellings.push_back(encode_utf8(one));
      }
    };
    add_one(character);
    if (options_.ignore_case) std::ranges::for_each(other_cases(character, options_.utf8), add_one);
  }

  Node negated(Node node) {
    result_.needs_locale |= !node.spellings.empty();
    node.spellings.clear();
    node.any_multibyte = options_.utf8;
    node.bytes.flip().reset(line_end(options_));
    if (options_.utf8) node.bytes &= ByteSet().set() >> 0x80;
    return node;
  }

  /// The text up to `close`, of "[:name:]" and its like.
  std::string_view bracket_name(std::string_view close) {
    const std::size_t size = rest_.find(close);
    if (size == kNone) fail("a [ is not closed; [[] is a bracket");
    const std::string_view name = rest_.substr(0, size);
    rest_.remove_prefix(size + close.size());
    return name;
  }

  char32_t bracket_character() {
    if (rest_.empty()) fail("a [ is not closed; [[] is a bracket");
    const std::string_view name = take("[.") ? bracket_name(".]") : take("[=") ? bracket_name("=]") : take_character();
    if (name.empty() || name.size() != (options_.utf8 ? utf8_length(name) : 1)) fail("it names no single character");
    return decode_utf8(name);
  }

  bool range_follows() const { return rest_.size() > 1 && rest_[0] == '-' && rest_[1] != ']'; }

  /// Where case is ignored, the C library compares in upper case, so that [A-z] is [A-Z]. In UTF-8 grep leaves ranges
  /// to it. Otherwise grep selects by the range as written, but still refuses what the library refuses.
  void add_range(Node& node, char32_t first, char32_t last) {
    const auto upper = [&](char32_t one) {
      return options_.ignore_case && one >= 'a' && one <= 'z' ? one - 0x20 : one;
    };
    if (upper(last) < upper(first) || (last < first && !options_.utf8)) {
      fail(last < first ? "a range ends before it starts" : "in upper case, a range ends before it starts");
    }
    node.any_multibyte |= options_.utf8 && last >= 0x80;
    for (char32_t one = 0; one < (options_.utf8 ? 0x80 : 0x100); ++one) {
      const bool as_written = one >= first && one <= last;
      const bool in_upper_case = upper(one) >= upper(first) && upper(one) <= upper(last);
      if (options_.utf8 ? in_upper_case : as_written) add(node, one);
    }
    const bool leaves_lower_case = first <= 'z' && last >= 'a' && (first < 'a' || last > 'z');
    result_.needs_libc_for_ranges |= options_.ignore_case && !options_.utf8 && leaves_lower_case;
  }

  void bracket_item(Node& node) {
    if (take("[:")) {
      const std::string_view name = bracket_name(":]");
      const ByteSet members =
          ascii_class(options_.ignore_case && (name == "upper" || name == "lower") ? "alpha" : name);
      if (members.none()) fail(fmt::format("there is no class [:{}:]", name));
      node.bytes |= members;
      node.any_multibyte |= options_.utf8 && name != "digit" && name != "xdigit";
    } else {
      const char32_t first = bracket_character();
      if (range_follows() && take("-")) {
        if (rest_.starts_with("[:")) fail("a range ends in a class");
        add_range(node, first, bracket_character());
      } else {
        add(node, first);
      }
    }
    if (range_follows()) fail("a range starts with a class or another range");
  }

  Node bracket() {
    const std::string_view start = rest_;
    rest_.remove_prefix(1);
    const bool is_negated = take("^");
    const std::string_view inside = rest_;
    Node node{.kind = Kind::character};
    do {
      bracket_item(node);
    } while (!take("]"));
    const std::string_view items = inside.substr(0, inside.size() - rest_.size() - 1);
    if (items.starts_with(':') && items.ends_with(':') && items.find_first_not_of(':') != kNone &&
        items.find_first_of("-[") == kNone) {
      fail(fmt::format("a class is written [[{}]]", items));
    }
    result_.normalised += start.substr(0, start.size() - rest_.size());
    result_.needs_locale |= node.any_multibyte;
    node.bytes.reset(line_end(options_));
    return is_negated ? negated(std::move(node)) : node;
  }

  static constexpr std::size_t kNone = std::string_view::npos;

  std::string_view pattern_;
  std::string extended_;  ///< What is parsed in place of a basic pattern.
  std::string_view rest_;
  const SearchOptions& options_;
  ParsedPattern result_;
  unsigned deepest_ = 0;  ///< Of the item that is being parsed.
};

}  // namespace

void append(Node& sequence, Node item) {
  if (item.kind == Kind::sequence) {
    std::ranges::move(item.children, std::back_inserter(sequence.children));
  } else {
    sequence.children.push_back(std::move(item));
  }
}

ParsedPattern parse_pattern(std::string_view pattern, const SearchOptions& options) {
  return Parser(pattern, options).parse();
}

void bad_pattern(std::string_view pattern, std::string_view cause) {
  constexpr std::size_t kMostShown = 80;
  throw Error(ErrorKind::invalid_argument, fmt::format("pattern '{}{}': {}", pattern.substr(0, kMostShown),
                                                       pattern.size() > kMostShown ? "..." : "", cause));
}

}  // namespace vfarch::search
