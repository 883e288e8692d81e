#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Runs as short lambda terms, after Furuya and Kida. A text is its bytes applied to one another and last to $, which
// stands for whatever follows: "ab" is 'a' ('b' $).
namespace vfarch::grammar {

struct Term {
  enum class Form { atom, application, abstraction };

  std::string text;        ///< UTF-8. A byte is 'a' if it is a letter or a digit, else such as '\x0a'.
  std::uint64_t size = 1;  ///< The nodes of its syntax tree.
  Form form = Form::atom;
};

/// A tower of `height` bases, such as b^(b^b) for 3, times the sum of `factor` unless that is empty.
struct Summand {
  unsigned height = 1;
  std::vector<Summand> factor;
};

/// The tetration decomposition: `count` less its remainder, as a sum built from `base` alone. The base is at least 2.
std::vector<Summand> decompose(std::uint64_t count, std::uint64_t base);

/// A term that reduces to Church's numeral for `count`: the decomposition by the base that makes it smallest, with that
/// base decomposed again if it is large.
Term numeral(std::uint64_t count);

/// A term that reduces to `count` times `pattern`, then `rest`. The pattern, which must not be empty, is folded into
/// the numeral where that is smaller.
Term run_term(std::string_view pattern, std::uint64_t count, std::string_view rest = {});

/// The same run with the count in binary, as Kobayashi, Matsuda, Shinohara and Yaguchi write it.
Term binary_run_term(std::string_view pattern, std::uint64_t count, std::string_view rest = {});

}  // namespace vfarch::grammar
