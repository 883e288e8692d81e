#include "cli/output.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>
#include <optional>

#include "cli/text.h"
#include "vfarch/error.h"

namespace vfarch::cli {
namespace {

std::optional<bool> given_is_terminal;
std::optional<bool> given_takes_color;

[[noreturn]] void fail_to_write() {
  throw Error(ErrorKind::io, fmt::format("standard output: cannot write: {}", std::strerror(errno)));
}

/// Standard output. The C library's own stream loses its buffer when a pipe is non-blocking and full.
FILE* output_stream() {
  static FILE* const stream = [] {
    const auto write = [](void* /*cookie*/, const char* bytes, std::size_t size) {
      return static_cast<ssize_t>(write_whole(STDOUT_FILENO, {bytes, size}));
    };
    FILE* const made = fopencookie(nullptr, "w", {nullptr, write, nullptr, nullptr});
    if (made == nullptr) throw std::bad_alloc();
    if (isatty(STDOUT_FILENO) != 0) std::setvbuf(made, nullptr, _IOLBF, BUFSIZ);
    return made;
  }();
  return stream;
}

}  // namespace

bool waited_for(int descriptor, short events) {
  pollfd watched{descriptor, events, 0};
  return errno == EINTR || (errno == EAGAIN && (::poll(&watched, 1, -1) >= 0 || errno == EINTR));
}

std::size_t write_whole(int descriptor, std::string_view bytes) {
  std::size_t done = 0;
  while (done < bytes.size()) {
    const ssize_t moved = ::write(descriptor, &bytes[done], bytes.size() - done);
    if (moved == 0 || (moved < 0 && !waited_for(descriptor, POLLOUT))) break;
    if (moved > 0) done += moved;
  }
  return done;
}

void write_output(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), output_stream()) != bytes.size()) fail_to_write();
}

void flush_output() {
  if (std::fflush(output_stream()) != 0 || std::ferror(output_stream()) != 0) fail_to_write();
}

void widen_output_pipe() {
  constexpr int kPipeSize = 1 << 20;
  fcntl(STDOUT_FILENO, F_SETPIPE_SZ, kPipeSize);  // It fails harmlessly on what is not a pipe.
}

bool output_is_terminal() {
  static const bool terminal = isatty(STDOUT_FILENO) != 0;
  return given_is_terminal.value_or(terminal);
}

bool is_capable_terminal(int descriptor) {
  const char* kind = std::getenv("TERM");
  return isatty(descriptor) != 0 && (kind == nullptr || std::strcmp(kind, "dumb") != 0);
}

bool output_takes_color() {
  const char* no_color = std::getenv("NO_COLOR");
  return given_takes_color.value_or((no_color == nullptr || *no_color == '\0') && is_capable_terminal(STDOUT_FILENO));
}

void treat_output_as(bool is_terminal, bool takes_color) {
  given_is_terminal = is_terminal;
  given_takes_color = takes_color;
}

std::string printable(std::string_view name) { return output_is_terminal() ? escape(name) : std::string(name); }

}  // namespace vfarch::cli
