#include "pack/live/live_input.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "io/file.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {
namespace {

/// A pipe of this size lets its writer run on during a commit, and one read empties it.
constexpr int kBufferSize = 1 << 20;

}  // namespace

LiveInput::LiveInput(const StreamInput& input)
    : input_(input),
      name_(input.descriptor == STDIN_FILENO ? "standard input" : input.name),
      buffer_(format::make_array<char>(kBufferSize)) {
  if (::fcntl(input.descriptor, F_GETFD) < 0) io::fail(name_, "read");
  ::fcntl(input.descriptor, F_SETPIPE_SZ, kBufferSize);  // Only a hint.
}

bool LiveInput::wait(std::optional<Clock::time_point> deadline) {
  using std::chrono::nanoseconds;
  constexpr std::int64_t kBillion = 1'000'000'000;
  const std::int64_t time = deadline ? std::max<std::int64_t>(nanoseconds(*deadline - Clock::now()).count(), 0) : 0;
  const timespec timeout{time / kBillion, time % kBillion};
  std::array<pollfd, 2> watched{{{input_.descriptor, POLLIN}, {input_.stop_descriptor, POLLIN}}};
  if (::ppoll(watched.data(), watched.size(), deadline ? &timeout : nullptr, nullptr) < 0 && errno != EINTR) {
    io::fail(name_, "wait for it");
  }
  if (watched[1].revents == 0) return watched[0].revents != 0;
  // What the other side has sent already would be lost. In a regular file it stays, and may be any amount.
  int waiting = 0;
  if (!tree::regular_file_at(input_.descriptor)) ::ioctl(input_.descriptor, FIONREAD, &waiting);
  left_ = std::max(waiting, 0);
  return waiting > 0;
}

std::string_view LiveInput::read(std::optional<Clock::time_point> deadline) {
  if (left_ ? *left_ == 0 : !wait(deadline)) return {};
  const ssize_t got =
      ::read(input_.descriptor, buffer_.get(), std::min<std::size_t>(left_.value_or(kBufferSize), kBufferSize));
  if (got < 0 && errno != EINTR && errno != EAGAIN) io::fail(name_, "read");
  if (got < 0) return {};
  if (got == 0) left_ = 0;
  if (left_) *left_ -= got;
  return {buffer_.get(), static_cast<std::size_t>(got)};
}

}  // namespace vfarch::packing
