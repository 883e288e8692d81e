// PCRE2 alone decides what a Perl pattern matches. The pattern is read here too, but only to learn which literals a
// matching line must hold, so that the grammar and the index can pass over the other lines. What cannot add a literal
// becomes a gap, which stands for any text. At a construct that is not known here, or that changes how the rest is
// read, the whole pattern becomes one gap: the search is then slower, but never wrong.

#include <algorithm>
#include <optional>
#include <utility>

#include "search/pattern/syntax.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

using Kind = Node::Kind;

constexpr std::string_view kDigits = "0123456789";

/// Thrown to give up.
struct Unknown {};

Node gap() { return {.kind = Kind::gap}; }
Node assertion() { return {.kind = Kind::assertion}; }

bool is_one_of(char byte, std::string_view bytes) { return bytes.find(byte) != std::string_view::npos; }

class Outliner {
 public:
  Outliner(std::string_view pattern, const SearchOptions& options)
      : rest_(pattern), utf8_(options.utf8), ignores_case_(options.ignore_case) {}

  Node outline() && {
    Node tree = choice(0);
    if (!rest_.empty()) throw Unknown();
    return tree;
  }

 private:
  bool take(std::string_view text) {
    if (!rest_.starts_with(text)) return false;
    rest_.remove_prefix(text.size());
    return true;
  }

  std::string_view take_size(std::size_t size) {
    if (size == 0 || size > rest_.size()) throw Unknown();
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }

  std::string_view take_all_of(std::string_view bytes) {
    const std::size_t size = std::min(rest_.find_first_not_of(bytes), rest_.size());
    return size == 0 ? std::string_view() : take_size(size);
  }

  void skip_past(char byte) { take_size(rest_.find(byte) + 1); }
  char32_t take_character() { return decode_utf8(take_size(utf8_ ? utf8_length(rest_) : 1)); }

  Node choice(unsigned depth) {
    if (depth > kMaxDepth) throw Unknown();
    Node node{.kind = Kind::choice};
    do {
      node.children.push_back(sequence(depth));
    } while (take("|"));
    return node.children.size() == 1 ? std::move(node.children[0]) : std::move(node);
  }

  Node sequence(unsigned depth) {
    Node node;
    while (!rest_.empty() && (is_quoting_ || !is_one_of(rest_[0], "|)"))) {
      Node item = atom(depth);
      if (is_quoting_ && take("\\E")) is_quoting_ = false;
      append(node, is_quoting_ ? std::move(item) : repeated(std::move(item)));
    }
    return node;
  }

  std::optional<std::uint32_t> number() {
    const std::string_view digits = take_all_of(kDigits);
    if (digits.size() > 5) throw Unknown();
    return digits.empty() ? std::nullopt : std::optional<std::uint32_t>(std::stoi(std::string(digits)));
  }

  Node repeated(Node item) {
    Node repeat{.kind = Kind::repeat, .most = Node::kUnbounded};
    if (take("+")) {
      repeat.least = 1;
    } else if (take("?")) {
      repeat.most = 1;
    } else if (rest_.size() > 1 && rest_[0] == '{' && is_one_of(rest_[1], "0123456789, \t")) {
      take("{");
      const std::optional<std::uint32_t> least = number();
      if (!least) throw Unknown();  // Releases of PCRE2 differ about {,n} and about spaces.
      repeat.least = *least;
      repeat.most = take(",") ? number().value_or(Node::kUnbounded) : *least;
      if (!take("}")) throw Unknown();
    } else if (!take("*")) {
      return item;
    }
    if (!take("?")) take("+");  // A lazy or a possessive repeat matches nothing that a greedy one could not.
    repeat.children.push_back(std::move(item));
    return repeat;
  }

  Node atom(unsigned depth) {
    is_quoting_ = is_quoting_ || take("\\Q");
    if (rest_.starts_with("\\E")) throw Unknown();
    if (is_quoting_) return literal(take_character());
    if (take("(")) return group(depth);
    if (take("[")) return bracket();
    if (take(".")) return gap();
    if (take("^") || take("$")) return assertion();
    if (is_one_of(rest_[0], "*+?")) throw Unknown();
    if (!take("\\")) return literal(take_character());
    if (!rest_.empty() && is_one_of(rest_[0], "bBAzZGK")) {
      take_size(1);
      return assertion();
    }
    if (const std::optional<ByteSet> members = class_escape()) return {.kind = Kind::character, .bytes = *members};
    const std::optional<char32_t> character = character_escape();
    return character ? literal(*character) : gap();
  }

  Node group(unsigned depth) {
    const bool ignored_case = ignores_case_;
    const bool looks_for = take("?=") || take("?<=");
    const bool looks_against = !looks_for && (take("?!") || take("?<!"));
    const bool is_known = looks_for || looks_against || take("?>") || take("?|");
    if (!is_known && (take("?<") || take("?P<"))) {
      skip_past('>');
    } else if (!is_known && take("?")) {
      bool turns_on = true;
      for (const char flag : take_all_of("imsnJU-^")) {
        if (flag == '-') turns_on = false;
        if (flag == 'i' || flag == '^') ignores_case_ = flag == 'i' && turns_on;
      }
      if (take(")")) return assertion();  // The flags hold to the end of the group around.
      if (!take(":")) throw Unknown();
    }
    Node inner = choice(depth + 1);
    if (!take(")")) throw Unknown();
    ignores_case_ = ignored_case;
    if (!looks_for) return looks_against ? assertion() : std::move(inner);
    Node apart;  // The line holds it, but not between its neighbours.
    append(apart, gap());
    append(apart, std::move(inner));
    append(apart, gap());
    return apart;
  }

  std::optional<ByteSet> class_escape() {
    if (take("d")) return ascii_class("digit");
    if (take("s")) return ascii_class("space");
    if (take("w")) return ascii_word();
    return std::nullopt;
  }

  /// After a backslash. Nothing if it stands for a class or for a group's text.
  std::optional<char32_t> character_escape() {
    if (!take_all_of(kDigits).empty()) return std::nullopt;
    const char32_t letter = take_character();
    if (letter >= 0x80 || !ascii_class("alpha")[letter]) return letter;
    if (const std::size_t at = std::string_view("tnrfae").find(static_cast<char>(letter)); at != std::string::npos) {
      return "\t\n\r\f\a\033"[at];
    }
    if (letter == 'x') {
      const std::string digits(take_size(2));
      if (digits.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos) throw Unknown();
      return std::stoi(digits, nullptr, 16);
    }
    if (letter == 'p' || letter == 'P') {
      if (take_size(1) == "{") skip_past('}');
    } else if (!is_one_of(static_cast<char>(letter), "bDWShHvVRX")) {
      throw Unknown();
    }
    return std::nullopt;
  }

  Node literal(char32_t character) const {
    if (character < 0x80 || !utf8_) return of_bytes(ByteSet().set(character));
    return ignores_case_ ? gap() : Node{.kind = Kind::character, .spellings = {encode_utf8(character)}};
  }

  Node of_bytes(ByteSet bytes) const {
    Node node{.kind = Kind::character, .bytes = bytes};
    if (!ignores_case_) return node;
    for (unsigned letter = 'a'; letter <= 'z'; ++letter) {
      if (bytes[letter] || bytes[letter ^ 0x20]) node.bytes.set(letter).set(letter ^ 0x20);
    }
    // Unicode folds the Kelvin sign and the long s to these two.
    if (utf8_ && node.bytes['k']) node.spellings.push_back(encode_utf8(0x212a));
    if (utf8_ && node.bytes['s']) node.spellings.push_back(encode_utf8(0x17f));
    return node;
  }

  Node bracket() {
    bool is_plain = !take("^");
    ByteSet bytes;
    do {
      if (take("[:")) {
        take_all_of("^<>abcdefghijklmnopqrstuvwxyz");
        if (!take(":]")) throw Unknown();
        is_plain = false;
        continue;
      }
      const bool is_escape = take("\\");
      if (const std::optional<ByteSet> members = is_escape ? class_escape() : std::nullopt) {
        bytes |= *members;
        continue;
      }
      const std::optional<char32_t> first = is_escape ? character_escape() : take_character();
      std::optional<char32_t> last = first;
      if (!rest_.starts_with("-]") && take("-")) {
        if (rest_.starts_with("[:")) throw Unknown();
        last = take("\\") ? character_escape() : take_character();
      }
      is_plain = is_plain && first && last && *last < 0x80;
      for (char32_t one = first.value_or(0); is_plain && one <= *last; ++one) bytes.set(one);
    } while (!take("]"));
    return is_plain ? of_bytes(bytes) : gap();
  }

  std::string_view rest_;
  bool utf8_;
  bool ignores_case_;
  bool is_quoting_ = false;  ///< Between \Q and \E.
};

}  // namespace

Node outline_perl_pattern(std::string_view pattern, const SearchOptions& options) {
  try {
    return Outliner(pattern, options).outline();
  } catch (const Unknown&) {
    return gap();
  }
}

}  // namespace vfarch::search
