// A library for LD_PRELOAD that disturbs a program's calls on files, and says on standard error which it disturbed.
//
//   FAULT_AT=N    the number of the call, from 1
//   FAULT=error   that call fails with EIO
//         outage  it and all later calls fail with ENOSPC; only calls that change something are numbered
//         kill    the program is killed before it; likewise
//         short   reads and writes are interrupted, or move half of what was asked for; N is ignored
//   FAULT_PLAIN_FILESYSTEM=1   as on NFS, there are no nameless files, and rename takes no flags

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace {

// All these functions take at most six words and return one, so one signature passes any of them through.
using Word = long;
using Function = Word (*)(Word, Word, Word, Word, Word, Word);
using Arguments = std::array<Word, 6>;

std::string_view setting(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

bool is_transfer(std::string_view name) {
  return name == "read" || name == "write" || name == "pread64" || name == "pwrite64";
}

bool changes_something(std::string_view name) {
  return std::ranges::any_of(std::array{"write", "truncate", "sync", "rename", "mk"},
                             [&](const char* part) { return name.find(part) != std::string_view::npos; }) ||
         (name.ends_with("linkat") && name != "readlinkat");
}

void report(const char* name, Word descriptor) {
  std::array<char, 4096> path{};
  if (is_transfer(name)) {
    const std::string link = "/proc/self/fd/" + std::to_string(static_cast<int>(descriptor));
    ::syscall(SYS_readlinkat, AT_FDCWD, link.c_str(), path.data(), path.size() - 1);
  }
  std::fprintf(stderr, "fault: %s %s\n", name, path.data());
}

/// What a plain filesystem answers, or 0.
int lack_of(std::string_view name, const Arguments& arguments) {
  if (setting("FAULT_PLAIN_FILESYSTEM").empty()) return 0;
  if (name == "renameat2" && static_cast<int>(arguments[4]) != 0) return EINVAL;
  const Word flags = name == "open64" ? arguments[1] : name == "openat64" ? arguments[2] : 0;
  return (flags & O_TMPFILE) == O_TMPFILE ? EOPNOTSUPP : 0;
}

/// Says so when the program asks again for the place of the read that failed.
void watch_for_retry(std::string_view name, const Arguments& arguments, bool fails) {
  static std::atomic<int> descriptor = -1;
  static std::atomic<Word> offset = 0;
  if (name != "pread64") return;
  if (fails) {
    offset = arguments[3];
    descriptor = static_cast<int>(arguments[0]);
  } else if (descriptor == static_cast<int>(arguments[0]) && offset == arguments[3]) {
    std::fputs("the read is tried again\n", stderr);
  }
}

/// The error that the call gets, or 0.
int disturb(const char* name, Arguments& arguments) {
  static std::atomic<long> calls = 0;
  const std::string_view fault = setting("FAULT");
  const bool is_message = std::string_view(name) == "write" && static_cast<int>(arguments[0]) == STDERR_FILENO;
  if (fault.empty() || is_message) return 0;
  if (fault == "short") {
    if (!is_transfer(name)) return 0;
    if (++calls == 1) report(name, arguments[0]);
    arguments[2] -= arguments[2] / 2;
    return calls % 2 != 0 ? EINTR : 0;
  }
  const long chosen = std::atol(setting("FAULT_AT").data());
  if (fault != "error" && calls < chosen && !changes_something(name)) return 0;
  const long since = ++calls - chosen;
  if (since == 0) report(name, arguments[0]);
  if (since == 0 && fault == "kill") std::raise(SIGKILL);
  if (fault == "outage") return since >= 0 ? ENOSPC : 0;
  watch_for_retry(name, arguments, since == 0);
  return since == 0 ? EIO : 0;
}

Word call(const char* name, Word failure, Arguments arguments) {
  int error = lack_of(name, arguments);
  if (error == 0) error = disturb(name, arguments);
  if (error == 0) {
    const auto& [a, b, c, d, e, f] = arguments;
    return reinterpret_cast<Function>(::dlsym(RTLD_NEXT, name))(a, b, c, d, e, f);
  }
  errno = error;
  return failure;
}

}  // namespace

/// A fault in a mapped file is a signal, not an error, so the programs may map only plain memory.
[[gnu::visibility("default")]] Word wrap_mmap64(Word, Word, Word, Word, Word, Word) asm("mmap64");
Word wrap_mmap64(Word address, Word size, Word protection, Word flags, Word descriptor, Word offset) {
  if ((flags & MAP_ANONYMOUS) == 0) std::abort();
  return ::syscall(SYS_mmap, address, size, protection, flags, descriptor, offset);
}

#define WRAP_RETURNING(name, failure)                                                             \
  [[gnu::visibility("default")]] Word wrap_##name(Word, Word, Word, Word, Word, Word) asm(#name); \
  Word wrap_##name(Word a, Word b, Word c, Word d, Word e, Word f) { return call(#name, failure, {a, b, c, d, e, f}); }
#define WRAP(name) WRAP_RETURNING(name, -1)

// clang-format off
WRAP(open64) WRAP(openat64) WRAP(close) WRAP(flock) WRAP(lseek64)
WRAP(read) WRAP(pread64) WRAP(readlinkat) WRAP(lgetxattr) WRAP(llistxattr) WRAP_RETURNING(readdir64, 0)
WRAP(fstat64) WRAP(fstatat64) WRAP(lstat64) WRAP(stat64)
WRAP(write) WRAP(pwrite64) WRAP(ftruncate64) WRAP(fsync) WRAP(fdatasync) WRAP(sync_file_range)
WRAP(rename) WRAP(renameat) WRAP(renameat2) WRAP(linkat) WRAP(unlink) WRAP(unlinkat)
WRAP(mkdir) WRAP(mkdirat) WRAP(mknodat) WRAP(symlinkat)
WRAP(fchmod) WRAP(fchmodat) WRAP(fchown) WRAP(fchownat) WRAP(futimens) WRAP(utimensat) WRAP(fsetxattr) WRAP(lsetxattr)
    // clang-format on
