// Builds the terms of lambda.h as text, with the size of each. A count is written as sums, products and towers of one
// small base, because Church's numerals add, multiply and raise each other in a few nodes, while the plain numeral for
// a count has twice that many.

#include "grammar/methods/lambda.h"

#include <bit>
#include <limits>

#include <fmt/format.h>

namespace vfarch::grammar {
namespace {

/// Up to here, no decomposition is smaller than Church's numeral (the paper's Lemma 2).
constexpr std::uint64_t kLargestPlainCount = 8;

Term atom(std::string name) { return {std::move(name)}; }

Term call(const Term& function, const Term& argument) {
  const auto text = [](const Term& term, bool bracketed) { return bracketed ? "(" + term.text + ")" : term.text; };
  return {text(function, function.form == Term::Form::abstraction) + " " +
              text(argument, argument.form != Term::Form::atom),
          function.size + argument.size + 1, Term::Form::application};
}

Term call(const Term& function, const Term& first, const Term& second) { return call(call(function, first), second); }

/// Each letter of `variables` is one.
Term lambda(std::string_view variables, const Term& body) {
  if (variables.empty()) return body;
  return {fmt::format("λ{}.{}", variables, body.text), variables.size() + body.size, Term::Form::abstraction};
}

/// `bytes` before a variable or $. It is call() for each byte, without copying the text each time.
Term spell(std::string_view bytes, std::string_view end) {
  Term term{"", 2 * bytes.size() + 1, bytes.empty() ? Term::Form::atom : Term::Form::application};
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<unsigned char>(bytes[at]);
    const bool plain = (byte >= '0' && byte <= '9') || ((byte | ' ') >= 'a' && (byte | ' ') <= 'z');
    term.text += plain ? fmt::format("'{}' ", bytes[at]) : fmt::format("'\\x{:02x}' ", byte);
    if (at + 1 < bytes.size()) term.text += '(';
  }
  term.text += end;
  if (!bytes.empty()) term.text.append(bytes.size() - 1, ')');
  return term;
}

/// The function that puts `pattern` before its argument.
Term prepender(std::string_view pattern) {
  const Term spelt = spell(pattern, "z");
  return pattern.size() == 1 ? atom(spelt.text.substr(0, spelt.text.find(' '))) : lambda("z", spelt);
}

Term repeat(const Term& function, std::uint64_t count, Term argument) {
  for (; count > 0; --count) argument = call(function, argument);
  return argument;
}

Term times(const Summand& summand, const Term& function);

Term apply_sum(const std::vector<Summand>& sum, const Term& function, Term argument) {
  for (const Summand& summand : sum) argument = call(times(summand, function), argument);
  return argument;
}

/// `function` composed with itself `summand` times, where p is the base's numeral. A factor that is a sum needs a
/// variable of its own: three nodes that the paper's Lemma 1 does not count.
Term times(const Summand& summand, const Term& function) {
  Term tower = atom("p");
  for (unsigned height = 1; height < summand.height; ++height) tower = call(tower, atom("p"));
  if (summand.factor.empty()) return call(tower, function);
  if (summand.factor.size() == 1) return call(tower, times(summand.factor.front(), function));
  return call(tower, lambda("y", apply_sum(summand.factor, function, atom("y"))));
}

Term church(std::uint64_t count) { return lambda("fx", repeat(atom("f"), count, atom("x"))); }

Term apply_decomposed(std::uint64_t count, std::uint64_t base, const Term& function, const Term& argument) {
  return apply_sum(decompose(count, base), function, repeat(function, count % base, argument));
}

/// The paper tries each base up to the square root. A base's own numeral soon outweighs the best term, which ends the
/// search long before that for a large count.
std::uint64_t best_base(std::uint64_t count) {
  std::uint64_t best = 0;
  std::uint64_t best_size = std::numeric_limits<std::uint64_t>::max();
  for (std::uint64_t base = 2; base * base <= count && 2 * base < best_size; ++base) {
    const std::uint64_t size = apply_decomposed(count, base, atom("f"), atom("x")).size + 2 * base;
    if (size >= best_size) continue;
    best = base;
    best_size = size;
  }
  return best;
}

/// 0 stands for no decomposition.
std::uint64_t choose_base(std::uint64_t count) { return count <= kLargestPlainCount ? 0 : best_base(count); }

/// λ`variables`. `function` applied `count` times to `argument`.
Term iterate(std::uint64_t count, std::uint64_t base, const std::string& variables, const Term& function,
             const Term& argument) {
  if (base == 0) return lambda(variables, repeat(function, count, argument));
  return call(lambda("p" + variables, apply_decomposed(count, base, function, argument)), numeral(base));
}

/// base, base^base and so on, as far as they are at most `limit`.
std::vector<std::uint64_t> towers(std::uint64_t base, std::uint64_t limit) {
  std::vector<std::uint64_t> values;
  for (std::uint64_t exponent = 1;; exponent = values.back()) {
    std::uint64_t power = 1;
    for (std::uint64_t step = 0; step < exponent; ++step) {
      if (power > limit / base) return values;
      power *= base;
    }
    values.push_back(power);
  }
}

}  // namespace

std::vector<Summand> decompose(std::uint64_t count, std::uint64_t base) {
  std::vector<Summand> sum;
  const std::vector<std::uint64_t> values = towers(base, count);
  for (auto height = static_cast<unsigned>(values.size()); height > 0; --height) {
    const std::uint64_t coefficient = count / values[height - 1];
    count %= values[height - 1];
    if (coefficient >= base) sum.push_back({height, decompose(coefficient, base)});
    sum.insert(sum.end(), coefficient % base, {height});
  }
  return sum;
}

Term numeral(std::uint64_t count) { return iterate(count, choose_base(count), "fx", atom("f"), atom("x")); }

Term run_term(std::string_view pattern, std::uint64_t count, std::string_view rest) {
  const std::uint64_t base = choose_base(count);
  const Term function = prepender(pattern);
  const Term end = spell(rest, "$");
  const Term folded = iterate(count, base, "", function, end);
  const Term passed = call(iterate(count, base, "f", atom("f"), end), function);
  return folded.size < passed.size ? folded : passed;
}

Term binary_run_term(std::string_view pattern, std::uint64_t count, std::string_view rest) {
  const Term n = atom("n");
  const Term f = atom("f");
  const Term twice = call(n, f, call(n, f, atom("x")));
  Term digits = church(0);
  for (auto bit = std::bit_width(count); bit-- > 0;) digits = call(atom((count >> bit & 1) != 0 ? "i" : "o"), digits);
  const Term number = call(lambda("oi", digits), lambda("nfx", twice), lambda("nfx", call(f, twice)));
  return call(number, prepender(pattern), spell(rest, "$"));
}

}  // namespace vfarch::grammar
