#include "grammar/methods/lambda.h"

#include <bit>
#include <memory>

#include <gtest/gtest.h>

namespace vfarch::grammar {
namespace {

// A reader and a reducer of the printed terms, with de Bruijn's indices. They share nothing with the writer.
struct Node;
using Tree = std::shared_ptr<const Node>;

struct Node {
  enum Kind { variable, terminal, abstraction, application } kind;
  int value = 0;
  Tree left;
  Tree right;
};

constexpr int kEnd = -1;

Tree make(Node node) { return std::make_shared<const Node>(std::move(node)); }

Tree read_term(std::string_view& text, const std::string& scope) {
  constexpr std::string_view kLambda = "λ";
  const auto take = [&](std::size_t size) { return std::exchange(text, text.substr(size)).substr(0, size); };
  if (text.starts_with(kLambda)) {
    const std::string variables(take(text.find('.')).substr(kLambda.size()));
    take(1);
    Tree body = read_term(text, scope + variables);
    for (std::size_t count = 0; count < variables.size(); ++count) body = make({Node::abstraction, 0, body});
    return body;
  }
  Tree term;
  while (!text.empty() && text.front() != ')') {
    const char first = take(1).front();
    Tree next;
    if (first == ' ') continue;
    if (first == '(') {
      next = read_term(text, scope);
      take(1);
    } else if (first == '\'') {
      const std::string byte(take(text.find('\'') + 1));
      next = make({Node::terminal, byte.size() == 2 ? byte[0] : std::stoi(byte.substr(2), nullptr, 16)});
    } else if (first == '$') {
      next = make({Node::terminal, kEnd});
    } else {
      EXPECT_NE(scope.rfind(first), std::string::npos) << "free variable " << first;
      next = make({Node::variable, static_cast<int>(scope.size() - 1 - scope.rfind(first))});
    }
    term = term ? make({Node::application, 0, term, next}) : next;
  }
  return term;
}

std::uint64_t size_of(const Tree& tree) { return tree ? 1 + size_of(tree->left) + size_of(tree->right) : 0; }

Tree read_checked(const Term& term) {
  std::string_view text = term.text;
  Tree tree = read_term(text, "");
  EXPECT_EQ(text, "");
  EXPECT_EQ(size_of(tree), term.size) << term.text;
  return tree;
}

/// Puts a closed term in place of a variable. Only closed terms are reduced here, so no index shifts.
Tree substitute(const Tree& tree, int index, const Tree& closed) {
  if (!tree || tree->kind == Node::terminal) return tree;
  if (tree->kind == Node::variable) return tree->value == index ? closed : tree;
  const int inner = index + (tree->kind == Node::abstraction ? 1 : 0);
  return make({tree->kind, 0, substitute(tree->left, inner, closed), substitute(tree->right, inner, closed)});
}

/// Beta-reduces the leftmost redex until the term is an abstraction or starts with a terminal.
Tree reduce_head(Tree tree) {
  while (tree->kind == Node::application) {
    const Tree function = reduce_head(tree->left);
    if (function->kind != Node::abstraction) return make({Node::application, 0, function, tree->right});
    tree = substitute(function->left, 0, tree->right);
  }
  return tree;
}

std::string reduce_to_text(const Term& term) {
  std::string text;
  Tree tree = reduce_head(read_checked(term));
  for (; tree->kind == Node::application && tree->left->kind == Node::terminal; tree = reduce_head(tree->right)) {
    text += static_cast<char>(tree->left->value);
  }
  EXPECT_TRUE(tree->kind == Node::terminal && tree->value == kEnd) << term.text;
  return text;
}

std::uint64_t value_of(const std::vector<Summand>& sum, std::uint64_t base) {
  std::uint64_t total = 0;
  for (const Summand& summand : sum) {
    std::uint64_t tower = 1;
    for (unsigned height = 0; height < summand.height; ++height) {
      for (std::uint64_t exponent = std::exchange(tower, 1); exponent > 0; --exponent) tower *= base;
    }
    total += tower * (summand.factor.empty() ? 1 : value_of(summand.factor, base));
  }
  return total;
}

/// Twice the additions, plus the multiplications and the powers.
std::uint64_t operations(const std::vector<Summand>& sum) {
  std::uint64_t count = 2 * (sum.size() - 1);
  for (const Summand& summand : sum) {
    count += summand.height - 1 + (summand.factor.empty() ? 0 : 1 + operations(summand.factor));
  }
  return count;
}

/// A numeral's size by the paper's Lemma 1 and Algorithm 2.
std::uint64_t size_by_formula(std::uint64_t count) {
  if (count <= 8) return 2 * count + 3;
  std::pair<std::uint64_t, std::uint64_t> best = {~std::uint64_t{0}, 0};
  for (std::uint64_t base = 2; base * base <= count && 2 * base < best.first; ++base) {
    best = std::min(best, {2 * (operations(decompose(count, base)) + base + 6 + count % base), base});
  }
  const auto [size, base] = best;
  return base <= 8 ? size : size - (2 * base + 3) + size_by_formula(base);
}

template <class Size>
void expect_against_binary(const Size& size_of_run, double mean, int exceptions) {
  constexpr std::uint64_t kCounts = 10000;
  double ratios = 0;
  int larger = 0;
  for (std::uint64_t count = 1; count <= kCounts; ++count) {
    const std::uint64_t size = size_of_run(count);
    const std::uint64_t binary = binary_run_term("a", count).size;
    ratios += static_cast<double>(size) / static_cast<double>(binary);
    larger += size > binary ? 1 : 0;
  }
  EXPECT_NEAR(ratios / kCounts, mean, 0.00005);
  EXPECT_EQ(larger, exceptions);
}

TEST(Lambda, TermsReduceToTheirRun) {
  for (const std::string& pattern : {std::string("a"), std::string("' ("), std::string("\0\xff", 2)}) {
    std::string run;
    for (std::uint64_t count = 0; count <= 130; ++count, run += pattern) {
      const std::string rest = pattern.substr(0, count % pattern.size());
      ASSERT_EQ(reduce_to_text(run_term(pattern, count, rest)), run + rest);
      ASSERT_EQ(reduce_to_text(binary_run_term(pattern, count, rest)), run + rest);
    }
  }
}

TEST(Lambda, NestedSumsAndDecomposedBasesReduceToo) {
  const Term nested = run_term("a", 1331);
  EXPECT_NE(nested.text.find("λpfx"), std::string::npos) << nested.text;
  EXPECT_EQ(reduce_to_text(nested), std::string(1331, 'a'));
  int with_sums = 0;
  for (std::uint64_t count = 700; count < 720; ++count) {
    const Term term = run_term("a", count);
    with_sums += term.text.find("λy") != std::string::npos ? 1 : 0;
    EXPECT_EQ(reduce_to_text(term), std::string(count, 'a'));
  }
  EXPECT_GT(with_sums, 0);
}

TEST(Lambda, FoldsThePatternOnlyWhereThatIsSmaller) {
  EXPECT_EQ(run_term("a", 16).text, "(λp.p p p 'a' $) (λfx.f (f x))");
  EXPECT_EQ(run_term("abc", 17).text, "(λpf.p p p f (f $)) (λfx.f (f x)) (λz.'a' ('b' ('c' z)))");
}

TEST(Lambda, DecomposesTheLargestCounts) {
  for (const std::uint64_t count : {std::uint64_t{1} << 40, std::uint64_t{999999999999937}, ~std::uint64_t{0}}) {
    for (std::uint64_t base = 2; base < 40; ++base) {
      EXPECT_EQ(value_of(decompose(count, base), base) + count % base, count) << base;
    }
    EXPECT_LT(size_of(read_checked(run_term("a", count))), 6 * std::bit_width(count));
  }
}

TEST(Lambda, NumeralsHaveTheSizesOfThePapersTable) {
  std::vector<std::uint64_t> sizes;
  for (std::uint64_t count = 9; count <= 19; ++count) sizes.push_back(size_of(read_checked(numeral(count))));
  EXPECT_EQ(sizes, (std::vector<std::uint64_t>{20, 22, 24, 24, 26, 28, 28, 20, 22, 24, 26}));
}

// The two figures are the mean size as a share of the binary form's, and the counts for which binary is smaller. That
// form's true size is 2 floor(log2 n) + 39; the paper's text has a ceiling there. Folding a and $ in takes two nodes
// off the numeral. The paper itself reports 0.7887 and 375, which do not follow from its Lemma 1 as we read it. They
// come out if a base that is decomposed again is counted four nodes short, which is what folding saves. But an inner
// numeral cannot be folded, and the paper does not say that it counts so.
TEST(Lambda, ThePapersFormulaIsSmallerThanBinaryOnAverage) {
  expect_against_binary([](std::uint64_t count) { return size_by_formula(count) - 2; }, 0.7901, 378);
}

// The formula has no nodes for the variable that a sum inside a product needs, so terms that reduce are larger.
TEST(Lambda, RealTermsAreSmallerThanBinaryOnAverage) {
  expect_against_binary([](std::uint64_t count) { return run_term("a", count).size; }, 0.8582, 1468);
}

}  // namespace
}  // namespace vfarch::grammar
