#include "io/file.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::io {
namespace {

/// Repeats `step(done)` until `size` bytes have moved or it moves none.
template <class Step>
std::size_t transfer(std::size_t size, std::string_view path, std::string_view action, const Step& step) {
  std::size_t done = 0;
  while (done < size) {
    const ssize_t moved = step(done);
    if (moved == 0) break;
    if (moved > 0) {
      done += moved;
    } else if (errno != EINTR) {
      fail(path, action);
    }
  }
  return done;
}

/// Makes one call as if the descriptor were blocking. Another program may have made a shared pipe non-blocking.
template <class Call>
ssize_t blocking(int descriptor, short events, const Call& call) {
  for (;;) {
    const ssize_t moved = call();
    pollfd watched{descriptor, events, 0};
    if (moved >= 0 || errno != EAGAIN || ::poll(&watched, 1, -1) < 0) return moved;
  }
}

template <class Step>
void write_all(std::size_t size, std::string_view path, const Step& step) {
  if (transfer(size, path, "write", step) == size) return;
  errno = ENOSPC;
  fail(path, "write");
}

}  // namespace

void fail(std::string_view path, std::string_view action) {
  const int number = errno;
  const std::string cause = std::generic_category().message(number);
  throw Error(ErrorKind::io,
              {.file = std::string(path), .cause = fmt::format("cannot {}: {}", action, cause), .number = number});
}

Descriptor::Descriptor(int descriptor) : descriptor_(descriptor) {
  if (descriptor < 0 || descriptor > STDERR_FILENO) return;
  descriptor_ = ::fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  ::close(descriptor);
}

Descriptor::~Descriptor() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::size_t read(int descriptor, std::span<char> buffer, std::string_view path) {
  return transfer(buffer.size(), path, "read", [&](std::size_t done) {
    return blocking(descriptor, POLLIN, [&] { return ::read(descriptor, buffer.data() + done, buffer.size() - done); });
  });
}

std::size_t read_at(int descriptor, std::uint64_t offset, std::span<char> buffer, std::string_view path) {
  return transfer(buffer.size(), path, "read", [&](std::size_t done) {
    return ::pread(descriptor, buffer.data() + done, buffer.size() - done, static_cast<off_t>(offset + done));
  });
}

void write(int descriptor, std::string_view bytes, std::string_view path) {
  write_all(bytes.size(), path, [&](std::size_t done) {
    return blocking(descriptor, POLLOUT, [&] { return ::write(descriptor, bytes.data() + done, bytes.size() - done); });
  });
}

void write_at(int descriptor, std::uint64_t offset, std::string_view bytes, std::string_view path) {
  write_all(bytes.size(), path, [&](std::size_t done) {
    return ::pwrite(descriptor, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done));
  });
}

void sync(int descriptor, std::string_view path) {
  if (::fsync(descriptor) != 0) fail(path, "sync");
}

}  // namespace vfarch::io
