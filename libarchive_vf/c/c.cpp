// The header's declarations are the ones that the shared library exports.
#pragma GCC visibility push(default)
#include "vfarch/c.h"
#pragma GCC visibility pop

#include <sys/stat.h>

#include <algorithm>
#include <new>

#include <fmt/core.h>

#include "read/reader.h"
#include "vfarch/search.h"

struct vfarch_archive {
  vfarch::Archive archive;
  unsigned threads;
};

struct vfarch_file {
  vfarch::File file;
};

// Callers allocate these two, so their sizes never change.
static_assert(sizeof(vfarch_options) == 64 && sizeof(vfarch_metadata) == 96);

namespace vfarch {
namespace {

constexpr const char* kNoMemory = "out of memory";

thread_local std::string error_text;
thread_local const char* last_error = "";
thread_local std::string last_warning;

std::int32_t status_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::io:
    case ErrorKind::remote:
      return VFARCH_ERROR_IO;
    case ErrorKind::not_an_archive:
      return VFARCH_ERROR_NOT_AN_ARCHIVE;
    case ErrorKind::damaged:
      return VFARCH_ERROR_DAMAGED;
    case ErrorKind::unsupported:
      return VFARCH_ERROR_UNSUPPORTED;
    case ErrorKind::not_found:
      return VFARCH_ERROR_NOT_FOUND;
    case ErrorKind::invalid_argument:
      return VFARCH_ERROR_INVALID_ARGUMENT;
    case ErrorKind::refused:
      return VFARCH_ERROR_REFUSED;
  }
  return VFARCH_ERROR_OTHER;
}

std::int32_t fail(std::int32_t status, const char* message) noexcept {
  try {
    last_error = error_text.assign(message).c_str();
  } catch (const std::bad_alloc&) {
    last_error = kNoMemory;
  }
  return status;
}

/// What `work` returns, or the status for what it throws.
template <class Work>
auto guarded(const Work& work) noexcept -> decltype(+work()) {
  try {
    return work();
  } catch (const Error& error) {
    return fail(status_of(error.kind()), error.what());
  } catch (const std::bad_alloc&) {
    return fail(VFARCH_ERROR_NO_MEMORY, kNoMemory);
  } catch (const std::exception& error) {
    return fail(VFARCH_ERROR_OTHER, error.what());
  } catch (...) {
    return fail(VFARCH_ERROR_OTHER, "a callback threw an exception");
  }
}

/// As guarded(), for work that takes a WarningHandler. Its warnings are published at its end, so that no call from a
/// callback erases them.
template <class Work>
auto guarded_with_warnings(const Work& work) noexcept {
  std::string warnings;
  const auto warn = [&](const std::string& line) { warnings.append(warnings.empty() ? "" : "\n").append(line); };
  const auto result = guarded([&] { return work(warn); });
  last_warning = std::move(warnings);
  return result;
}

template <class Pointer>
Pointer not_null(Pointer pointer, std::string_view name) {
  if (pointer == nullptr) throw Error(ErrorKind::invalid_argument, fmt::format("the argument '{}' is NULL", name));
  return pointer;
}

void check_flags(std::uint32_t flags, std::uint32_t last_known) {
  if (flags < 2 * last_known) return;
  throw Error(ErrorKind::invalid_argument, fmt::format("the flags {:#x} hold one that this library lacks", flags));
}

vfarch_metadata metadata_of(const Stat& stat) {
  return {.inode = stat.inode,
          .size = stat.size,
          .data_size = stat.data_size,
          .mtime_seconds = stat.mtime.seconds,
          .mtime_nanoseconds = stat.mtime.nanoseconds,
          .mode = stat.mode,
          .links = stat.links,
          .uid = stat.uid,
          .gid = stat.gid,
          .device_major = stat.device_major,
          .device_minor = stat.device_minor};
}

SearchOptions search_options(const char* pattern, std::uint32_t flags) {
  check_flags(flags, VFARCH_SEARCH_UTF8);
  const auto has = [flags](std::uint32_t flag) { return (flags & flag) != 0; };
  return {.patterns = {pattern},
          .fixed_strings = has(VFARCH_SEARCH_FIXED_STRINGS),
          .ignore_case = has(VFARCH_SEARCH_IGNORE_CASE),
          .whole_words = has(VFARCH_SEARCH_WHOLE_WORDS),
          .whole_lines = has(VFARCH_SEARCH_WHOLE_LINES),
          .invert = has(VFARCH_SEARCH_INVERT),
          .utf8 = has(VFARCH_SEARCH_UTF8),
          .binary_files = has(VFARCH_SEARCH_SKIP_BINARY) ? BinaryFiles::skip : BinaryFiles::text,
          .line_numbers = has(VFARCH_SEARCH_LINE_NUMBERS)};
}

}  // namespace
}  // namespace vfarch

using namespace vfarch;

const char* vfarch_last_error() { return last_error; }

const char* vfarch_last_warning() { return last_warning.empty() ? nullptr : last_warning.c_str(); }

int32_t vfarch_open(const char* path, const vfarch_options* options, vfarch_archive** archive) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    *not_null(archive, "archive") = nullptr;
    const vfarch_options given = options == nullptr ? vfarch_options{} : *options;
    if (std::ranges::max(given.reserved) != 0) {
      throw Error(ErrorKind::invalid_argument, "the options' reserved fields must be zero");
    }
    OpenOptions open{.generation = given.generation, .warn = warn};
    if (given.cache_size != 0) open.cache_size = given.cache_size;
    *archive = new vfarch_archive{Archive::open(not_null(path, "path"), open), given.threads};
    return VFARCH_OK;
  });
}

void vfarch_close(vfarch_archive* archive) { delete archive; }

int32_t vfarch_stat(const vfarch_archive* archive, const char* path, uint32_t flags, vfarch_metadata* metadata) {
  return guarded([&] {
    check_flags(flags, VFARCH_STAT_NO_FOLLOW);
    const bool follow = (flags & VFARCH_STAT_NO_FOLLOW) == 0;
    const Stat stat = not_null(archive, "archive")->archive.resolve(not_null(path, "path"), follow);
    *not_null(metadata, "metadata") = metadata_of(stat);
    return VFARCH_OK;
  });
}

int32_t vfarch_list(const vfarch_archive* archive, const char* path, vfarch_entry_callback visit, void* context) {
  return guarded([&] {
    not_null(visit, "visit");
    const Archive& tree = not_null(archive, "archive")->archive;
    const Stat directory = tree.resolve(not_null(path, "path"));
    if (!S_ISDIR(directory.mode)) {
      throw Error(ErrorKind::invalid_argument,
                  fmt::format("{}: {}: is not a directory", read::Reader::of(tree).file().path(), path));
    }
    tree.list(directory.inode, [&](std::string_view name, const Stat& stat) {
      const vfarch_metadata metadata = metadata_of(stat);
      return visit(context, std::string(name).c_str(), &metadata) == 0;
    });
    return VFARCH_OK;
  });
}

int32_t vfarch_open_file(const vfarch_archive* archive, const char* path, vfarch_file** file) {
  return guarded([&] {
    *not_null(file, "file") = nullptr;
    *file = new vfarch_file{not_null(archive, "archive")->archive.open_file(not_null(path, "path"))};
    return VFARCH_OK;
  });
}

void vfarch_close_file(vfarch_file* file) { delete file; }

int64_t vfarch_read(const vfarch_file* file, uint64_t offset, void* buffer, uint64_t size) {
  return guarded([&] {
    if (size != 0) not_null(buffer, "buffer");
    if (size > PTRDIFF_MAX) throw Error(ErrorKind::invalid_argument, "the size is more than any buffer's");
    const std::span bytes(static_cast<char*>(buffer), static_cast<std::size_t>(size));
    return static_cast<std::int64_t>(not_null(file, "file")->file.read(offset, bytes));
  });
}

int64_t vfarch_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                      vfarch_line_callback visit, void* context) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    not_null(archive, "archive");
    const SearchScope scope{.paths = {not_null(path, "path")}, .threads = archive->threads, .warn = warn};
    std::uint64_t count = 0;
    std::string terminated_path;
    SearchHandlers handlers;
    if (visit != nullptr) {
      handlers.line = [&](const FoundLine& found) {
        ++count;
        const vfarch_line line{terminated_path.assign(found.path).c_str(), found.text.data(), found.text.size(),
                               found.offset, (flags & VFARCH_SEARCH_LINE_NUMBERS) != 0 ? found.number : 0};
        return visit(context, &line) == 0;
      };
    } else {
      handlers.file = [&](const SearchedFile& file) {
        count += file.selected_lines;
        return true;
      };
    }
    find_lines(archive->archive, scope, search_options(not_null(pattern, "pattern"), flags), handlers);
    return static_cast<std::int64_t>(std::min<std::uint64_t>(count, INT64_MAX));
  });
}

int32_t vfarch_count_each(const vfarch_archive* archive, const char* path, const char* const* strings,
                          const uint64_t* sizes, uint64_t count, uint64_t* counts) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    not_null(archive, "archive");
    const SearchScope scope{.paths = {not_null(path, "path")}, .threads = archive->threads, .warn = warn};
    if (count != 0) not_null(counts, "counts");
    std::vector<std::string> sought;
    for (std::uint64_t i = 0; i < count; ++i) {
      sought.emplace_back(not_null(not_null(strings, "strings")[i], "a string"), not_null(sizes, "sizes")[i]);
    }
    std::ranges::copy(count_each(archive->archive, scope, sought), counts);
    return VFARCH_OK;
  });
}
