// The input is a byte of options, a pattern, a newline and a text. The lines that a search finds through the pattern's
// literals must be those that the pattern selects one by one, and without its literals.

#include <algorithm>

#include "fuzz/target.h"
#include "search/pattern/matcher.h"
#include "search/pattern/syntax.h"

namespace vfarch::fuzz {
namespace {

using namespace std::string_literals;
using search::Node;

/// Above this weight the C library may take exponential time and memory, as it does for grep.
constexpr std::uint64_t kMaxWeight = 60;

/// Roughly the size of the pattern with its counts written out. A back-reference is a gap, and too heavy by itself.
std::uint64_t weight(const Node& node) {
  std::uint64_t sum = node.kind == Node::Kind::gap ? kMaxWeight : node.kind == Node::Kind::assertion ? 8 : 1;
  for (const Node& child : node.children) sum += weight(child);
  if (node.kind == Node::Kind::repeat) sum *= 1 + (node.most == Node::kUnbounded ? node.least + 1 : node.most);
  return std::min(sum, kMaxWeight + 1);
}

void match(const SearchOptions& options, std::string_view text) {
  const search::Query query(options, format::default_kernel());
  search::Query without_literals(options, format::Kernel::scalar);
  without_literals.scanner.reset();
  search::Matcher matcher(query);
  search::Matcher plain(without_literals);
  std::vector<MatchRange> lines;
  matcher.select_lines(text, lines);
  std::size_t count = 0;
  std::vector<MatchRange> matches;
  for (std::size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
    end = std::min(text.find('\n', begin), text.size());
    const std::string_view line = text.substr(begin, end - begin);
    const bool is_selected = count < lines.size() && lines[count].begin == begin && lines[count].end == end;
    count += is_selected ? 1 : 0;
    expect(plain.selects(line) == is_selected, "literals make no difference to what is selected");
    matcher.find_matches(line, matches);
    for (const MatchRange& one : matches)
      expect(one.begin < one.end && one.end <= line.size(), "a match is in its line");
  }
  expect(count == lines.size(), "whole lines are selected, in order");
}

bool run(std::string_view input) {
  Choices choices(input);
  const unsigned bits = choices.take<std::uint8_t>();
  const std::string_view pattern = choices.bytes(choices.rest().find('\n'));
  choices.bytes(1);
  SearchOptions options{.patterns = {std::string(pattern)},
                        .fixed_strings = (bits & 1) != 0,
                        .ignore_case = (bits & 2) != 0,
                        .whole_words = (bits & 4) != 0,
                        .whole_lines = (bits & 8) != 0,
                        .invert = (bits & 16) != 0,
                        .utf8 = (bits & 32) != 0};
  if ((bits & 64) != 0) options.syntax = PatternSyntax::basic;
  if ((bits & 128) != 0) options.syntax = PatternSyntax::perl;
  return succeeds([&] {
    const bool is_perl = options.syntax == PatternSyntax::perl && !options.fixed_strings;
    if (is_perl || weight(search::parse_pattern(pattern, options).tree) <= kMaxWeight)
      match(options, choices.bytes(200));
  });
}

std::vector<std::string> seeds() {
  return {"\0(ab|c[[:digit:]]{2})+\\>\nab\nc12 x\nabc"s, "\x26\xC3\xA9[^x-z]?\\w\n\xC3\x89 a\n\xC3\xA9xy\n",
          "\x19one.\none.\nones\n", "\x40\\(a*\\)b\\{1,2\\}$\naab\nb a\n", "\x80(?i)id=\\d+(?:x|[yz])\nID=12x\nid=y\n"};
}

}  // namespace

const Target kPattern{"pattern", run, seeds};

}  // namespace vfarch::fuzz
