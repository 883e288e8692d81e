#include "pack/input/stream_source.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "io/file.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {

StreamSource::StreamSource(const StreamInput& input)
    : descriptor_(input.descriptor),
      stop_descriptor_(input.stop_descriptor),
      name_(input.descriptor == STDIN_FILENO ? "standard input" : input.name) {
  if (!input.command.empty()) {
    descriptor_ = command_.emplace(input.command).output();
    stop_descriptor_ = -1;
    name_ = "the command's output";
  }
  if (::fcntl(descriptor_, F_GETFD) < 0) io::fail(name_, "read");
  // A larger pipe lets its writer run on while this thread encodes or commits. It is only a hint.
  constexpr int kPipeSize = 1 << 20;
  ::fcntl(descriptor_, F_SETPIPE_SZ, kPipeSize);
}

tree::Metadata StreamSource::metadata(Timestamp mtime) {
  return {.mode = S_IFREG | 0644, .uid = ::geteuid(), .gid = ::getegid(), .mtime = mtime};
}

void StreamSource::end() {
  left_ = 0;
  if (command_) command_->finish();
}

std::optional<std::string> StreamSource::emptiness() const {
  if (!has_ended() || !is_empty_) return std::nullopt;
  return name_ + ": is empty, so an empty file is stored" +
         (command_ ? "" : "; with --from-command, nothing is stored for a command that fails");
}

tree::ContentSource::Portion StreamSource::next(std::span<char> buffer) {
  if (has_ended()) return {};
  const std::size_t size = io::read(descriptor_, buffer, name_);
  is_empty_ &= size == 0;
  if (size < buffer.size()) end();
  return {.data = size};
}

bool StreamSource::wait(std::optional<Clock::time_point> deadline) {
  using std::chrono::nanoseconds;
  constexpr std::int64_t kBillion = 1'000'000'000;
  const std::int64_t time = deadline ? std::max<std::int64_t>(nanoseconds(*deadline - Clock::now()).count(), 0) : 0;
  const timespec timeout{time / kBillion, time % kBillion};
  std::array<pollfd, 2> watched{{{descriptor_, POLLIN}, {stop_descriptor_, POLLIN}}};
  if (::ppoll(watched.data(), watched.size(), deadline ? &timeout : nullptr, nullptr) < 0 && errno != EINTR) {
    io::fail(name_, "wait for it");
  }
  if (watched[1].revents == 0) return watched[0].revents != 0;
  // What the other side has sent already would be lost. In a regular file it stays, and may be any amount.
  int waiting = 0;
  if (!tree::regular_file_at(descriptor_)) ::ioctl(descriptor_, FIONREAD, &waiting);
  left_ = std::max(waiting, 0);
  return waiting > 0;
}

std::size_t StreamSource::read_some(std::span<char> buffer, std::optional<Clock::time_point> deadline) {
  if (left_ ? *left_ == 0 : !wait(deadline)) return 0;
  const ssize_t got = ::read(descriptor_, buffer.data(), std::min(left_.value_or(buffer.size()), buffer.size()));
  if (got < 0 && errno != EINTR && errno != EAGAIN) io::fail(name_, "read");
  if (got < 0) return 0;
  is_empty_ &= got == 0;
  if (got == 0) end();
  if (left_) *left_ -= got;
  return got;
}

}  // namespace vfarch::packing
