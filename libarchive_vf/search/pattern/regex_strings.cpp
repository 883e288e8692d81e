#include <algorithm>
#include <cwctype>

#include "search/pattern/regex.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

/// A text in upper case. A character's size may change with its case, so each byte notes where it came from.
struct UpperCase {
  void assign(std::string_view original) {
    text.clear();
    origins.clear();
    for (std::size_t at = 0; at < original.size();) {
      const std::size_t size = utf8_length(original.substr(at));
      if (size > 1) {
        text += encode_utf8(towupper_l(decode_utf8(original.substr(at, size)), character_locale(true)));
      } else {
        text += original[at];  // The StringSet ignores the case of ASCII by itself.
      }
      origins.resize(text.size(), at);
      at += std::max<std::size_t>(size, 1);
    }
    origins.push_back(original.size());
  }

  std::string text;
  std::vector<std::size_t> origins;  ///< And one for the end.
};

class StringsRegex final : public PosixRegex {
 public:
  StringsRegex(const StringSet& strings, const SearchOptions& options)
      : strings_(strings), folds_(folds_beyond_ascii(options)) {}

  bool occurs_in(std::string_view text) override {
    std::size_t offset = 0;
    StringSet::State state = 0;
    return strings_.advance(start_on(text), offset, state);
  }

  std::optional<MatchRange> find(std::string_view text, std::size_t from) override {
    text = from == 0 ? start_on(text) : searched_;
    std::optional<MatchRange> best;
    StringSet::State state = 0;
    std::size_t offset = to_searched(from);
    // After the first string has ended, one that started no later may still end: go on a byte at a time while so.
    while (offset < text.size() && (!best || offset - strings_.depth(state) <= best->begin)) {
      if (!strings_.advance(best ? text.substr(0, offset + 1) : text, offset, state)) continue;
      strings_.for_each_ending(state, [&](std::size_t, std::size_t size) {
        if (!best || offset - size <= best->begin) best = {offset - size, offset};
      });
    }
    if (!best) return std::nullopt;
    return MatchRange{to_original(best->begin), to_original(best->end)};
  }

  std::optional<std::size_t> longest_at(std::string_view text, std::size_t begin, std::size_t limit) override {
    text = begin == 0 ? start_on(text) : searched_;
    const std::size_t first = to_searched(begin);
    std::size_t last = to_searched(limit);
    if (to_original(last) > limit) --last;  // The limit is inside a character.
    const std::optional<std::size_t> size = strings_.longest_prefix(text.substr(first, last - first));
    return size ? std::optional(to_original(first + *size)) : std::nullopt;
  }

 private:
  std::string_view start_on(std::string_view text) {
    is_folded_ = folds_ && !is_ascii(text);
    if (is_folded_) upper_.assign(text);
    return searched_ = is_folded_ ? upper_.text : text;
  }

  std::size_t to_original(std::size_t offset) const { return is_folded_ ? upper_.origins[offset] : offset; }
  std::size_t to_searched(std::size_t offset) const {
    return is_folded_ ? std::ranges::lower_bound(upper_.origins, offset) - upper_.origins.begin() : offset;
  }

  const StringSet& strings_;
  bool folds_;
  bool is_folded_ = false;
  UpperCase upper_;
  std::string_view searched_;
};

}  // namespace

StringSet make_string_set(std::span<const std::string> strings, const SearchOptions& options) {
  std::vector<std::string> folded;
  if (folds_beyond_ascii(options)) {
    UpperCase upper;
    for (const std::string& string : strings) {
      upper.assign(string);
      folded.push_back(upper.text);
    }
    strings = folded;
  }
  return StringSet(std::vector<std::string_view>(strings.begin(), strings.end()), options.ignore_case);
}

std::unique_ptr<PosixRegex> compile_strings(const StringSet& strings, const SearchOptions& options) {
  return std::make_unique<StringsRegex>(strings, options);
}

}  // namespace vfarch::search
