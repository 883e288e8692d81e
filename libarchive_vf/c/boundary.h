#pragma once

// What the files of the C interface share: its handles, the checks of its arguments, and the way from an exception to a
// status.

// The header's declarations are the ones that the shared library exports.
#pragma GCC visibility push(default)
#include "vfarch/c.h"
#pragma GCC visibility pop

#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "vfarch/archive.h"
#include "vfarch/tooling/follow.h"

namespace vfarch::c {
class Lines;
}

struct vfarch_archive {
  vfarch::Archive archive;
  unsigned threads;
  std::uint64_t cache_size;
  vfarch::Keys keys;
  std::string location;  ///< An absolute path, or a URL with its secrets. Empty if a callback supplies the bytes.

  /// All generations, read when they are first asked for. Their labels must last as long as the handle.
  [[gnu::visibility("hidden")]] const std::vector<vfarch::Generation>& generations() const;
  mutable std::mutex generations_mutex;
  mutable std::vector<vfarch::Generation> known_generations;
};

struct vfarch_file {
  vfarch::File file;
  unsigned parallel_reads;  ///< As its source's traits give it.

  mutable std::mutex lines_mutex;
  mutable std::shared_ptr<const vfarch::c::Lines> lines;  ///< Counted when they are first asked for.
};

namespace vfarch::c {

/// Records a failure as this thread's latest, and returns `status`.
std::int32_t fail(std::int32_t status, int error_number, const char* message) noexcept;

/// The same for the exception that is being handled.
std::int32_t fail_by_exception() noexcept;

void publish_warnings(std::string warnings) noexcept;

/// What `work` returns, or the status for what it throws.
template <class Work>
auto guarded(const Work& work) noexcept -> decltype(+work()) {
  try {
    return work();
  } catch (...) {
    return fail_by_exception();
  }
}

/// As guarded(), for work that takes a WarningHandler. Its warnings are published at its end, so that no call from a
/// callback erases them.
template <class Work>
auto guarded_with_warnings(const Work& work) noexcept {
  std::string warnings;
  const auto warn = [&](const std::string& line) { warnings.append(warnings.empty() ? "" : "\n").append(line); };
  const auto result = guarded([&] { return work(warn); });
  publish_warnings(std::move(warnings));
  return result;
}

[[noreturn]] void refuse_null(std::string_view name);

template <class Pointer>
Pointer not_null(Pointer pointer, std::string_view name) {
  if (pointer == nullptr) refuse_null(name);
  return pointer;
}

void check_flags(std::uint32_t flags, std::uint32_t last_known);
void check_reserved(std::span<const std::uint64_t> reserved);

/// A caller's buffer, which may be NULL if it has no size.
std::span<char> buffer_of(void* buffer, std::uint64_t size);
std::size_t checked_size(const void* buffer, std::uint64_t size);

vfarch_file* new_file(const Archive& archive, File file);

/// Refuses an archive that has no location.
std::unique_ptr<Follower> follower_of(const vfarch_archive* archive, WarningHandler warn);

/// The strings of a list that ends in NULL. The list may be NULL too.
std::vector<std::string> strings_of(const char* const* list);

/// What a path leads to. `flags` are those of vfarch_stat().
Stat resolve(const vfarch_archive* archive, const char* path, std::uint32_t flags);

/// The Error for a path that leads to the wrong type of file.
[[noreturn]] void refuse_type(const vfarch_archive* archive, const char* path, int error_number,
                              std::string_view cause);

}  // namespace vfarch::c
