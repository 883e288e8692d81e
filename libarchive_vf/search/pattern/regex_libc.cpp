#include <regex.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <new>

#include "search/pattern/regex.h"

namespace vfarch::search {
namespace {

/// Sets the calling thread's locale while it lives.
class LocaleScope {
 public:
  explicit LocaleScope(locale_t locale) : previous_(uselocale(locale)) {}
  LocaleScope(const LocaleScope&) = delete;
  LocaleScope& operator=(const LocaleScope&) = delete;
  ~LocaleScope() { uselocale(previous_); }

 private:
  locale_t previous_;
};

/// One pattern. Each has its own, because back-references count groups from its start.
class Compiled {
 public:
  Compiled(const std::string& pattern, bool ignore_case) {
    // Unlike regcomp(), GNU's interface lets a pattern hold a NUL and a dot match one. Its syntax is a global.
    static std::mutex syntax_mutex;
    const std::lock_guard lock(syntax_mutex);
    buffer_.fastmap = static_cast<char*>(std::malloc(UCHAR_MAX + 1));
    const reg_syntax_t previous = re_set_syntax(RE_SYNTAX_EGREP | (ignore_case ? RE_ICASE : 0));
    const char* const fault = re_compile_pattern(pattern.data(), pattern.size(), &buffer_);
    re_set_syntax(previous);
    if (fault != nullptr) {
      regfree(&buffer_);
      bad_pattern(pattern, fault);
    }
    buffer_.newline_anchor = 0;  // Where a NUL ends a line, ^ and $ do not match at a newline in it.
  }
  Compiled(const Compiled&) = delete;
  Compiled& operator=(const Compiled&) = delete;
  ~Compiled() { regfree(&buffer_); }

  /// The first match that starts from `first` to `last`. Unless `ends_line`, $ does not match at the end of `text`.
  std::optional<MatchRange> find(std::string_view text, std::size_t first, std::size_t last, bool ends_line) {
    if (text.size() >= INT_MAX) throw Error(ErrorKind::refused, "a line of 2 GiB is too long for this pattern");
    std::array<regoff_t, kRegisters> begin{};
    std::array<regoff_t, kRegisters> end{};
    re_registers registers{kRegisters, begin.data(), end.data()};
    buffer_.regs_allocated = REGS_FIXED;
    buffer_.not_eol = ends_line ? 0 : 1;
    const regoff_t status = re_search(&buffer_, text.empty() ? "" : text.data(), static_cast<regoff_t>(text.size()),
                                      static_cast<regoff_t>(first), static_cast<regoff_t>(last - first), &registers);
    if (status < -1) throw std::bad_alloc();
    if (status < 0) return std::nullopt;
    return MatchRange{static_cast<std::size_t>(begin[0]), static_cast<std::size_t>(end[0])};
  }

 private:
  /// The whole match, and the nine groups that can be referred to.
  static constexpr unsigned kRegisters = 10;

  re_pattern_buffer buffer_{};
};

class LibcRegex final : public PosixRegex {
 public:
  LibcRegex(std::span<const std::string> patterns, const SearchOptions& options)
      : locale_(character_locale(options.utf8)) {
    const LocaleScope scope(locale_);
    for (const std::string& pattern : patterns) patterns_.emplace_back(pattern, options.ignore_case);
  }

  bool occurs_in(std::string_view text) override { return find(text, 0).has_value(); }

  std::optional<MatchRange> find(std::string_view text, std::size_t from) override {
    return best(text, from, text.size(), true);
  }

  std::optional<std::size_t> longest_at(std::string_view text, std::size_t begin, std::size_t limit) override {
    const std::optional<MatchRange> found = best(text.substr(0, limit), begin, begin, limit == text.size());
    return found ? std::optional(found->end) : std::nullopt;
  }

 private:
  std::optional<MatchRange> best(std::string_view text, std::size_t first, std::size_t last, bool ends_line) {
    const LocaleScope scope(locale_);
    std::optional<MatchRange> best;
    for (Compiled& pattern : patterns_) {
      const std::optional<MatchRange> found = pattern.find(text, first, best ? best->begin : last, ends_line);
      if (found && (!best || found->begin < best->begin || found->end > best->end)) best = found;
    }
    return best;
  }

  locale_t locale_;
  std::deque<Compiled> patterns_;
};

}  // namespace

std::unique_ptr<PosixRegex> compile_libc(std::span<const std::string> patterns, const SearchOptions& options) {
  return std::make_unique<LibcRegex>(patterns, options);
}

}  // namespace vfarch::search
