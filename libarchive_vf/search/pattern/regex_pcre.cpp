// PCRE2 is loaded when the first Perl pattern is compiled, so that no other search waits for the dynamic linker.

#include <algorithm>
#include <array>
#include <deque>
#include <new>

#include <fmt/format.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "io/shared_library.h"
#include "search/pattern/regex.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::search {
namespace {

/// For the places that compiled code may go back to. It is address space: only what a match touches becomes memory.
constexpr std::size_t kFirstStackSize = 32U << 10;
constexpr std::size_t kMaxStackSize = 1U << 30;

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is the name that is declared.
#define VFARCH_PCRE2_FUNCTION(name) decltype(&pcre2_##name##_8) name = VFARCH_SYMBOL(library, pcre2_##name##_8)

struct Functions {
  io::SharedLibrary library{"libpcre2-8.so.0", "for Perl's patterns", "libpcre2-8-0"};
  VFARCH_PCRE2_FUNCTION(compile);
  VFARCH_PCRE2_FUNCTION(code_free);
  VFARCH_PCRE2_FUNCTION(get_error_message);
  VFARCH_PCRE2_FUNCTION(jit_compile);
  VFARCH_PCRE2_FUNCTION(jit_match);
  VFARCH_PCRE2_FUNCTION(jit_stack_create);
  VFARCH_PCRE2_FUNCTION(jit_stack_assign);
  VFARCH_PCRE2_FUNCTION(jit_stack_free);
  VFARCH_PCRE2_FUNCTION(match);
  VFARCH_PCRE2_FUNCTION(match_context_create);
  VFARCH_PCRE2_FUNCTION(match_context_free);
  VFARCH_PCRE2_FUNCTION(match_data_create);
  VFARCH_PCRE2_FUNCTION(match_data_free);
  VFARCH_PCRE2_FUNCTION(get_ovector_pointer);
  VFARCH_PCRE2_FUNCTION(pattern_info);
};

const Functions& pcre() {
  static const Functions functions;
  return functions;
}

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

PCRE2_SPTR units(std::string_view text) { return reinterpret_cast<PCRE2_SPTR>(text.empty() ? "" : text.data()); }

std::string message_for(int status) {
  std::array<PCRE2_UCHAR, 256> message{};
  pcre().get_error_message(status, message.data(), message.size());
  return reinterpret_cast<const char*>(message.data());
}

/// Settings such as (*UCP) count only at the very start, so they stay in front. \E ends a quotation that is still open.
std::string with_boundaries(std::string_view pattern, const SearchOptions& options) {
  if (!options.whole_lines && !options.whole_words) return std::string(pattern);
  std::size_t start = 0;
  while (pattern.substr(start).starts_with("(*")) {
    const std::size_t end = pattern.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ_=0123456789", start + 2);
    if (end == std::string_view::npos || pattern[end] != ')') break;
    start = end + 1;
  }
  return fmt::format(R"({}{}(?:{}\E){})", pattern.substr(0, start), options.whole_lines ? "^" : R"((?<!\w))",
                     pattern.substr(start), options.whole_lines ? "$" : R"((?!\w))");
}

struct Code {
  Code(std::string_view pattern, const SearchOptions& options, std::uint32_t flags) {
    const std::string whole = with_boundaries(pattern, options);
    flags |= PCRE2_DOLLAR_ENDONLY | (options.ignore_case ? PCRE2_CASELESS : 0) | (options.utf8 ? PCRE2_UTF : 0);
    int status = 0;
    PCRE2_SIZE offset = 0;
    code.reset(pcre().compile(units(whole), whole.size(), flags, &status, &offset, nullptr));
    if (!code) bad_pattern(pattern, message_for(status));
    std::size_t machine_code_size = 0;
    pcre().jit_compile(code.get(), PCRE2_JIT_COMPLETE);
    pcre().pattern_info(code.get(), PCRE2_INFO_JITSIZE, &machine_code_size);
    pcre().pattern_info(code.get(), PCRE2_INFO_ALLOPTIONS, &flags);
    // Machine code does not check its input, and (*UTF) can ask for UTF-8 where nothing else has checked it.
    runs_directly = machine_code_size != 0 && (options.utf8 || (flags & PCRE2_UTF) == 0);
  }

  Owned<pcre2_code> code{nullptr, pcre().code_free};
  bool runs_directly = false;
};

class PerlRegex final : public Regex {
 public:
  PerlRegex(std::span<const std::string> patterns, const SearchOptions& options)
      : patterns_(patterns), options_(options) {
    if (!data_ || !context_) throw std::bad_alloc();
    if (stack_) pcre().jit_stack_assign(context_.get(), nullptr, stack_.get());
    for (const std::string& pattern : patterns) codes_.emplace_back(pattern, options, 0);
  }

  bool occurs_in(std::string_view text) override { return find(text, 0).has_value(); }

  std::optional<MatchRange> find(std::string_view text, std::size_t from) override {
    if (from == 0) is_malformed_ = options_.utf8 && !is_utf8(text);
    while (is_malformed_ && tolerant_codes_.size() < patterns_.size()) {
      tolerant_codes_.emplace_back(patterns_[tolerant_codes_.size()], options_, PCRE2_MATCH_INVALID_UTF);
    }
    std::optional<MatchRange> first;
    for (const Code& code : is_malformed_ ? tolerant_codes_ : codes_) {
      const std::optional<MatchRange> found = run(code, text, from);
      if (found && (!first || found->begin < first->begin)) first = found;
    }
    return first;
  }

 private:
  std::optional<MatchRange> run(const Code& code, std::string_view text, std::size_t from) const {
    // \C can end a match inside a character, where the next must not start.
    while (options_.utf8 && from != 0 && from < text.size() && (text[from] & 0xc0) == 0x80) ++from;
    const int status = (code.runs_directly ? pcre().jit_match : pcre().match)(code.code.get(), units(text), text.size(),
                                                                              from, 0, data_.get(), context_.get());
    if (status == PCRE2_ERROR_NOMATCH) return std::nullopt;
    if (status < 0) throw Error(ErrorKind::refused, "PCRE2 gave up on a line: " + message_for(status));
    const PCRE2_SIZE* const ends = pcre().get_ovector_pointer(data_.get());
    const std::size_t end = std::max(ends[1], from);
    return MatchRange{std::clamp(ends[0], from, end), end};
  }

  std::span<const std::string> patterns_;
  const SearchOptions& options_;
  std::deque<Code> codes_;
  /// For lines that are not UTF-8, and only for those: in that mode, PCRE2 10.42 lets \D and \W match only ASCII.
  std::deque<Code> tolerant_codes_;
  bool is_malformed_ = false;
  Owned<pcre2_match_data> data_{pcre().match_data_create(1, nullptr), pcre().match_data_free};
  Owned<pcre2_match_context> context_{pcre().match_context_create(nullptr), pcre().match_context_free};
  Owned<pcre2_jit_stack> stack_{pcre().jit_stack_create(kFirstStackSize, kMaxStackSize, nullptr),
                                pcre().jit_stack_free};
};

}  // namespace

std::unique_ptr<Regex> compile_pcre(std::span<const std::string> patterns, const SearchOptions& options) {
  return std::make_unique<PerlRegex>(patterns, options);
}

}  // namespace vfarch::search
