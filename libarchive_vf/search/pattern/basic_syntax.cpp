// A basic regular expression is rewritten as an extended one. The two differ in which of ( ) { } | + ? need a backslash
// to be special, and in that a basic one takes * ^ and $ for themselves where they could not be operators.

#include <algorithm>
#include <utility>

#include "search/pattern/syntax.h"

namespace vfarch::search {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

/// The size of the bracket expression that `text` starts with, or of all of it if that is not closed.
std::size_t bracket_size(std::string_view text) {
  const std::size_t first = text.starts_with("[^") ? 2 : 1;
  for (std::size_t at = first; at < text.size(); ++at) {
    if (text[at] == ']' && at != first) return at + 1;
    if (text[at] != '[' || at + 1 == text.size() || std::string_view(":.=").find(text[at + 1]) == kNone) continue;
    const std::size_t close = text.find(std::string{text[at + 1], ']'}, at + 2);
    if (close == kNone) break;
    at = close + 1;
  }
  return text.size();
}

class Rewriter {
 public:
  explicit Rewriter(std::string_view pattern) : pattern_(pattern), rest_(pattern) {}

  std::string rewrite() && {
    while (!rest_.empty()) add_token();
    if (depth_ != 0) bad_pattern(pattern_, "a \\( is not closed");
    return std::move(out_);
  }

 private:
  enum class Place { branch_start, after_caret, after_atom };

  std::string_view take(std::size_t size) {
    const std::string_view text = rest_.substr(0, size);
    rest_.remove_prefix(text.size());
    return text;
  }

  void add_token() {
    const Place place = std::exchange(place_, Place::after_atom);
    const std::string_view token = take(rest_[0] == '[' ? bracket_size(rest_) : rest_[0] == '\\' ? 2 : 1);
    if (token == "\\(" || token == "\\|") {
      depth_ += token == "\\(" ? 1 : 0;
      place_ = Place::branch_start;
      out_ += token[1];
    } else if (token == "\\)") {
      if (depth_-- == 0) bad_pattern(pattern_, "a \\) closes nothing");
      out_ += ')';
    } else if (token == "^" && place == Place::branch_start) {
      place_ = Place::after_caret;
      out_ += '^';
    } else if (token == "$" && (rest_.empty() || rest_.starts_with("\\)") || rest_.starts_with("\\|"))) {
      out_ += '$';
    } else if (place == Place::after_atom && (token == "*" || token == "\\+" || token == "\\?")) {
      out_ += token.back();
    } else if (place == Place::after_atom && token == "\\{") {
      add_count();
    } else {
      if (token.size() == 1 && std::string_view("(){}|+?*^$").find(token[0]) != kNone) out_ += '\\';
      out_ += token;
    }
  }

  void add_count() {
    const std::string_view count = take(rest_.find_first_not_of("0123456789,"));
    if (take(2) != "\\}" || count.empty() || std::ranges::count(count, ',') > 1) {
      bad_pattern(pattern_, "a count in \\{ \\} is wrong or not closed");
    }
    out_.append("{").append(count).append("}");
  }

  std::string_view pattern_;
  std::string_view rest_;
  std::string out_;
  Place place_ = Place::branch_start;
  std::size_t depth_ = 0;
};

}  // namespace

std::string basic_to_extended(std::string_view pattern) { return Rewriter(pattern).rewrite(); }

}  // namespace vfarch::search
