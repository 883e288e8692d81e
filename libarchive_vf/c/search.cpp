// Searching: with a callback, or as a cursor. The library gives lines to a handler, and a cursor turns that around: a
// thread of its own searches and fills a LineQueue, from which the caller takes batches.

#include <fnmatch.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <utility>

#include "c/boundary.h"
#include "c/line_queue.h"
#include "c/settings.h"
#include "io/stop_flag.h"
#include "vfarch/tooling/new_lines.h"

namespace vfarch::c {
namespace {

SearchOptions search_options(const char* pattern, std::uint32_t flags) {
  check_flags(flags, VFARCH_SEARCH_DECOMPRESS);
  const auto has = [flags](std::uint32_t flag) { return (flags & flag) != 0; };
  return {.patterns = {not_null(pattern, "pattern")},
          .fixed_strings = has(VFARCH_SEARCH_FIXED_STRINGS),
          .ignore_case = has(VFARCH_SEARCH_IGNORE_CASE),
          .whole_words = has(VFARCH_SEARCH_WHOLE_WORDS),
          .whole_lines = has(VFARCH_SEARCH_WHOLE_LINES),
          .invert = has(VFARCH_SEARCH_INVERT),
          .utf8 = has(VFARCH_SEARCH_UTF8),
          .binary_files = has(VFARCH_SEARCH_SKIP_BINARY) ? BinaryFiles::skip : BinaryFiles::text,
          .line_numbers = has(VFARCH_SEARCH_LINE_NUMBERS),
          .match_ranges = has(VFARCH_SEARCH_MATCH_RANGES),
          .syntax = has(VFARCH_SEARCH_PERL) ? PatternSyntax::perl : PatternSyntax::extended,
          .decompress = has(VFARCH_SEARCH_DECOMPRESS),
          .reports_every_file = false};
}

SearchScope scope_of(const vfarch_archive* archive, const char* path, WarningHandler warn) {
  return {.paths = {not_null(path, "path")}, .threads = not_null(archive, "archive")->threads, .warn = std::move(warn)};
}

SearchOptions take_search_options(Settings& settings) {
  SearchOptions options = search_options("", 0);
  options.patterns = settings.required<std::vector<std::string>>("regexp");
  const bool is_basic = settings.get<bool>("basic-regexp");
  const bool is_perl = settings.get<bool>("perl-regexp");
  settings.take("fixed-strings", options.fixed_strings);
  if (is_basic + is_perl + options.fixed_strings > 1) settings.refuse("regexp", "can have only one syntax");
  if (is_basic) options.syntax = PatternSyntax::basic;
  if (is_perl) options.syntax = PatternSyntax::perl;
  settings.take("ignore-case", options.ignore_case);
  settings.take("word-regexp", options.whole_words);
  settings.take("line-regexp", options.whole_lines);
  settings.take("invert-match", options.invert);
  settings.take("utf8", options.utf8);
  if (settings.get<bool>("skip-binary")) options.binary_files = BinaryFiles::skip;
  settings.take("max-count", options.max_count);
  settings.take("before-context", options.lines_before);
  settings.take("after-context", options.lines_after);
  settings.take("line-number", options.line_numbers);
  settings.take("match-ranges", options.match_ranges);
  settings.take("null-data", options.null_data);
  settings.take("dereference-recursive", options.follow_links);
  settings.take("newer", options.newer_than);
  settings.take("older", options.older_than);
  settings.take("since", options.since);
  settings.take("until", options.until);
  settings.take("time-format", options.time_format);
  settings.take("line-times", options.line_times);
  settings.take("sort", options.sorts_by_time, {"path", "time"});
  settings.take("all-generations", options.all_generations);
  settings.take("decompress", options.decompress);
  if (!settings.take("encoding", options.encoding)) options.encoding = "auto";
  return options;
}

SearchScope take_scope(const vfarch_archive* archive, Settings& settings) {
  SearchScope scope{.threads = not_null(archive, "archive")->threads};
  settings.take("path", scope.paths);
  settings.take("threads", scope.threads);
  const auto take_globs = [&](std::string_view name) {
    auto globs = settings.get<std::vector<std::string>>(name);
    for (const std::string& glob : globs) {
      if (glob.find('/') != std::string::npos) settings.refuse(name, "is matched against names, which hold no slash");
    }
    return globs;
  };
  const auto included = take_globs("include");
  const auto excluded = take_globs("exclude");
  const auto directories = take_globs("exclude-dir");
  if (included.empty() && excluded.empty() && directories.empty()) return scope;
  scope.filter = [=](std::string_view path, bool is_directory) {
    const std::string name(path.substr(path.rfind('/') + 1));
    const auto matches = [&](const std::string& glob) { return fnmatch(glob.c_str(), name.c_str(), 0) == 0; };
    if (is_directory) return std::ranges::none_of(directories, matches);
    return (included.empty() || std::ranges::any_of(included, matches)) && std::ranges::none_of(excluded, matches);
  };
  return scope;
}

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

struct vfarch_cursor {
 public:
  vfarch_cursor(const vfarch_archive* archive, SearchScope scope, SearchOptions options, bool follows = false)
      : scope_(std::move(scope)), archive_(archive->archive), options_(std::move(options)) {
    scope_.warn = [this](const std::string& line) {
      const std::lock_guard lock(warnings_mutex_);
      warnings_.push_back(line);
    };
    if (follows) follower_ = follower_of(archive, scope_.warn);
    finder_ = std::jthread([this](const std::stop_token& stop) { find(stop); });
  }

  ~vfarch_cursor() {
    __atomic_store_n(&stop_, 1, __ATOMIC_RELAXED);
    queue_.abandon();
  }

  std::int64_t next(std::int32_t wait_ms, const vfarch_line* const*& lines, const WarningHandler& warn) {
    pointers_.clear();
    const bool is_ready =
        queue_.take(batch_, wait_ms < 0 ? std::nullopt : std::optional(std::chrono::milliseconds(wait_ms)));
    if (follower_ || (is_ready && batch_.empty())) {
      const std::lock_guard lock(warnings_mutex_);
      std::ranges::for_each(std::exchange(warnings_, {}), warn);
    }
    if (!is_ready) return fail(VFARCH_ERROR_NOT_READY, EAGAIN, "no line has been found yet");
    for (const OwnedLine& line : batch_) pointers_.push_back(line.get());
    lines = pointers_.data();
    return std::ssize(pointers_);
  }

 private:
  void find(const std::stop_token& stop) {
    io::set_stop_flag(&stop_);
    try {
      const SearchHandlers handlers{
          .line = [&](const FoundLine& found) { return queue_.push(found, options_.line_numbers); }};
      (follower_ ? find_ended_lines : find_lines)(archive_, scope_, options_, handlers);
      while (follower_ && follower_->next(std::nullopt, stop)) find_added(handlers);
      queue_.finish(nullptr);
    } catch (...) {
      queue_.finish(std::current_exception());
    }
  }

  void find_added(const SearchHandlers& handlers) {
    std::vector<Addition> additions = follower_->additions(scope_.paths);
    for (const std::string& path : scope_.paths) {  // A path that is given may lead through links.
      for (const Addition& added : follower_->additions_to(path)) {
        const auto is_same = [&](const Addition& other) { return other.stat.inode == added.stat.inode; };
        if (std::ranges::none_of(additions, is_same)) additions.push_back(added);
      }
    }
    scope_.warns_of_times = std::ranges::any_of(additions, [](const Addition& added) { return added.offset == 0; });
    find_added_lines(follower_->archive(), scope_, options_, handlers, additions);
  }

  SearchScope scope_;
  const Archive archive_;
  const SearchOptions options_;
  std::mutex warnings_mutex_;
  std::vector<std::string> warnings_;  ///< Those not yet passed on.
  std::unique_ptr<Follower> follower_;
  std::int32_t stop_ = 0;
  LineQueue queue_;
  LineQueue::Batch batch_;
  std::vector<const vfarch_line*> pointers_;
  std::jthread finder_;  ///< Last, so that it has ended before the rest is destroyed.
};

int64_t vfarch_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                      vfarch_line_callback visit, void* context) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    const SearchScope scope = scope_of(archive, path, warn);
    const SearchOptions options = search_options(pattern, flags);
    std::uint64_t count = 0;
    OwnedLine line;
    SearchHandlers handlers;
    if (visit != nullptr) {
      handlers.line = [&](const FoundLine& found) {
        ++count;
        return visit(context, line.assign(found, options.line_numbers, false)) == 0;
      };
    } else {
      handlers.file = [&](const SearchedFile& file) {
        count += file.selected_lines;
        return true;
      };
    }
    find_lines(archive->archive, scope, options, handlers);
    return static_cast<std::int64_t>(std::min<std::uint64_t>(count, INT64_MAX));
  });
}

int32_t vfarch_open_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                           vfarch_cursor** cursor) {
  return guarded([&] {
    *not_null(cursor, "cursor") = nullptr;
    *cursor = new vfarch_cursor(archive, scope_of(archive, path, nullptr), search_options(pattern, flags));
    return VFARCH_OK;
  });
}

int32_t vfarch_open_search_with(const vfarch_archive* archive, const char* const* settings, vfarch_cursor** cursor) {
  return guarded([&] {
    *not_null(cursor, "cursor") = nullptr;
    Settings given("search", settings);
    SearchScope scope = take_scope(archive, given);
    SearchOptions options = take_search_options(given);
    const bool follows = given.get<bool>("follow");
    if (follows && (options.max_count != UINT64_MAX || options.all_generations || options.follow_links)) {
      given.refuse("follow", "cannot go with max-count, all-generations or dereference-recursive");
    }
    given.finish();
    *cursor = new vfarch_cursor(archive, std::move(scope), std::move(options), follows);
    return VFARCH_OK;
  });
}

int64_t vfarch_next_lines(vfarch_cursor* cursor, int32_t wait_ms, const vfarch_line* const** lines) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    return not_null(cursor, "cursor")->next(wait_ms, *not_null(lines, "lines"), warn);
  });
}

void vfarch_close_search(vfarch_cursor* cursor) { delete cursor; }

int32_t vfarch_count_each(const vfarch_archive* archive, const char* path, const char* const* strings,
                          const uint64_t* sizes, uint64_t count, uint64_t* counts) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    const SearchScope scope = scope_of(archive, path, warn);
    if (count != 0) not_null(counts, "counts");
    std::vector<std::string> sought;
    for (std::uint64_t i = 0; i < count; ++i) {
      sought.emplace_back(not_null(not_null(strings, "strings")[i], "a string"), not_null(sizes, "sizes")[i]);
    }
    std::ranges::copy(count_each(archive->archive, scope, sought), counts);
    return VFARCH_OK;
  });
}
