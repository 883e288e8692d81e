#include "c/boundary.h"

#include <algorithm>
#include <cerrno>
#include <new>

#include <fmt/format.h>

#include "io/stop_flag.h"
#include "read/reader.h"

// Callers allocate these, so their sizes never change.
static_assert(sizeof(vfarch_options) == 64 && sizeof(vfarch_metadata) == 96 && sizeof(vfarch_generation) == 80 &&
              sizeof(vfarch_pack_options) == 192 && sizeof(vfarch_pack_summary) == 80 && sizeof(vfarch_member) == 64);

namespace vfarch::c {
namespace {

constexpr const char* kNoMemory = "out of memory";

thread_local std::string error_text;
thread_local const char* last_error = "";
thread_local int last_errno = 0;
thread_local std::string last_warning;

struct Failure {
  std::int32_t status;
  int error_number;
};

Failure failure_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::io:
      return {VFARCH_ERROR_IO, EIO};
    case ErrorKind::remote:
      return {VFARCH_ERROR_IO, EREMOTEIO};
    case ErrorKind::not_an_archive:
      return {VFARCH_ERROR_NOT_AN_ARCHIVE, 0};
    case ErrorKind::damaged:
      return {VFARCH_ERROR_DAMAGED, 0};
    case ErrorKind::unsupported:
      return {VFARCH_ERROR_UNSUPPORTED, 0};
    case ErrorKind::not_found:
      return {VFARCH_ERROR_NOT_FOUND, ENOENT};
    case ErrorKind::invalid_argument:
      return {VFARCH_ERROR_INVALID_ARGUMENT, 0};
    case ErrorKind::refused:
      return {VFARCH_ERROR_REFUSED, 0};
  }
  return {VFARCH_ERROR_OTHER, 0};
}

}  // namespace

std::int32_t fail(std::int32_t status, int error_number, const char* message) noexcept {
  try {
    last_error = error_text.assign(message).c_str();
  } catch (const std::bad_alloc&) {
    last_error = kNoMemory;
  }
  last_errno = error_number;
  return status;
}

std::int32_t fail_by_exception() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    const Failure failure = failure_of(error.kind());
    return fail(failure.status, error.facts().number != 0 ? error.facts().number : failure.error_number, error.what());
  } catch (const io::Stopped& stopped) {
    return fail(VFARCH_ERROR_STOPPED, ECANCELED, stopped.what());
  } catch (const std::bad_alloc&) {
    return fail(VFARCH_ERROR_NO_MEMORY, ENOMEM, kNoMemory);
  } catch (const std::exception& error) {
    return fail(VFARCH_ERROR_OTHER, 0, error.what());
  } catch (...) {
    return fail(VFARCH_ERROR_OTHER, 0, "a callback threw an exception");
  }
}

void publish_warnings(std::string warnings) noexcept { last_warning = std::move(warnings); }

void refuse_null(std::string_view name) {
  throw Error(ErrorKind::invalid_argument, fmt::format("the argument '{}' is NULL", name));
}

void check_flags(std::uint32_t flags, std::uint32_t last_known) {
  if (flags < 2 * last_known) return;
  throw Error(ErrorKind::invalid_argument, fmt::format("the flags {:#x} hold one that this library lacks", flags));
}

void check_reserved(std::span<const std::uint64_t> reserved) {
  if (std::ranges::max(reserved) == 0) return;
  throw Error(ErrorKind::invalid_argument, "the options' reserved fields must be zero");
}

std::size_t checked_size(const void* buffer, std::uint64_t size) {
  if (size != 0) not_null(buffer, "buffer");
  if (size > PTRDIFF_MAX) throw Error(ErrorKind::invalid_argument, "the size is more than any buffer's");
  return size;
}

std::span<char> buffer_of(void* buffer, std::uint64_t size) {
  return {static_cast<char*>(buffer), checked_size(buffer, size)};
}

vfarch_file* new_file(const Archive& archive, File file) {
  return new vfarch_file{std::move(file), read::Reader::of(archive).file().source()->traits().parallel_reads};
}

std::unique_ptr<Follower> follower_of(const vfarch_archive* archive, WarningHandler warn) {
  if (not_null(archive, "archive")->location.empty()) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("{}: only an archive that has a path or a URL can be followed", vfarch_name(archive)));
  }
  const OpenOptions options{.cache_size = archive->cache_size, .warn = std::move(warn), .keys = archive->keys};
  return std::make_unique<Follower>(archive->archive, archive->location, options);
}

std::vector<std::string> strings_of(const char* const* list) {
  std::vector<std::string> strings;
  for (; list != nullptr && *list != nullptr; ++list) strings.emplace_back(*list);
  return strings;
}

Stat resolve(const vfarch_archive* archive, const char* path, std::uint32_t flags) {
  check_flags(flags, VFARCH_STAT_NO_FOLLOW);
  return not_null(archive, "archive")->archive.resolve(not_null(path, "path"), (flags & VFARCH_STAT_NO_FOLLOW) == 0);
}

void refuse_type(const vfarch_archive* archive, const char* path, int error_number, std::string_view cause) {
  throw Error(ErrorKind::invalid_argument, {vfarch_name(archive), path, std::string(cause), error_number});
}

}  // namespace vfarch::c

const char* vfarch_version() { return VFARCH_VERSION; }

const char* vfarch_last_error() { return vfarch::c::last_error; }

int32_t vfarch_last_errno() { return vfarch::c::last_errno; }

const char* vfarch_last_warning() {
  return vfarch::c::last_warning.empty() ? nullptr : vfarch::c::last_warning.c_str();
}

void vfarch_set_stop_flag(const volatile int32_t* flag) { vfarch::io::set_stop_flag(flag); }
