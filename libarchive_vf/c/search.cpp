// Searching: with a callback, or as a cursor whose lines another thread finds.

#include <algorithm>
#include <cerrno>
#include <thread>

#include "c/boundary.h"
#include "c/line_queue.h"
#include "io/stop_flag.h"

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

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

struct vfarch_cursor {
 public:
  vfarch_cursor(const vfarch_archive* archive, const char* path, SearchOptions options)
      : scope_(scope_of(archive, path, [this](const std::string& line) { warnings_.push_back(line); })),
        archive_(archive->archive),
        options_(std::move(options)),
        finder_([this] { find(); }) {}

  ~vfarch_cursor() {
    __atomic_store_n(&stop_, 1, __ATOMIC_RELAXED);
    queue_.abandon();
  }

  std::int64_t next(std::int32_t wait_ms, const vfarch_line* const*& lines, const WarningHandler& warn) {
    pointers_.clear();
    if (!queue_.take(batch_, wait_ms < 0 ? std::nullopt : std::optional(std::chrono::milliseconds(wait_ms)))) {
      return fail(VFARCH_ERROR_NOT_READY, EAGAIN, "no line has been found yet");
    }
    if (batch_.empty()) std::ranges::for_each(warnings_, warn);
    for (const OwnedLine& line : batch_) pointers_.push_back(line.get());
    lines = pointers_.data();
    return std::ssize(pointers_);
  }

 private:
  void find() {
    io::set_stop_flag(&stop_);
    try {
      find_lines(archive_, scope_, options_,
                 {.line = [&](const FoundLine& found) { return queue_.push(found, options_.line_numbers); }});
      queue_.finish(nullptr);
    } catch (...) {
      queue_.finish(std::current_exception());
    }
  }

  const SearchScope scope_;
  const Archive archive_;
  const SearchOptions options_;
  std::vector<std::string> warnings_;  ///< The finder's, until the queue is finished.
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
    *cursor = new vfarch_cursor(archive, path, search_options(pattern, flags));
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
