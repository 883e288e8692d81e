#include "tree/tar/unzip_program.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>

#include <fmt/format.h>

#include "format/base/bytes.h"

namespace vfarch::tree {
namespace {

enum Method : std::uint16_t { kStored = 0, kShrunk = 1, kImploded = 6, kDeflated = 8, kDeflate64 = 9, kBzip2 = 12 };

constexpr std::string_view kUnzip = "unzip";

/// The program opens the zip anew by this name, which serves even if the zip has no other.
constexpr const char* kZipPath = "/dev/stdin";

/// Returns the process, or 0 if the program is not installed.
pid_t spawn(std::string_view program, int input, int output) {
  const std::string name(program);
  const char* const unzip[] = {name.c_str(), "-p", kZipPath, nullptr};
  const char* const seven_zip[] = {name.c_str(), "x", "-so", "-tzip", kZipPath, nullptr};
  char* const environment[] = {nullptr};  // unzip takes options from it.
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t process = 0;
  errno = ::posix_spawnp(&process, name.c_str(), &actions, nullptr,
                         const_cast<char* const*>(program == kUnzip ? unzip : seven_zip), environment);
  const int error = errno;
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0 && error != ENOENT && error != EACCES) io::fail(name, "run");
  return error == 0 ? process : 0;
}

}  // namespace

bool UnzipProgram::is_needed_for(const ZipEntry& entry) {
  return entry.method == kDeflate64 || entry.method == kShrunk || entry.method == kImploded;
}

void UnzipProgram::choose(const ZipEntry& entry, std::string path) {
  if (output_) output_->discard(upcoming_ > chosen_ ? left_ : 0);
  if (&entry < upcoming_) stop();
  chosen_ = &entry;
  path_ = std::move(path);
  left_ = entry.size;
  checksum_ = 0;
}

ContentSource::Portion UnzipProgram::next(std::span<char> buffer) {
  if (left_ == 0) return {};
  if (upcoming_ != chosen_ + 1) advance();
  buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), left_));
  if (output_->read(buffer) < buffer.size()) fail();
  checksum_ = format::checksum({buffer.data(), buffer.size()}, checksum_);
  left_ -= buffer.size();
  if (left_ == 0 && checksum_ != chosen_->checksum) fail();
  return {.data = buffer.size()};
}

void UnzipProgram::advance() {
  if (!output_) start();
  for (; upcoming_ < chosen_; ++upcoming_) {
    const std::uint16_t method = upcoming_->method;
    const bool is_printed =
        program_ != kUnzip || method == kStored || method == kDeflated || method == kBzip2 || is_needed_for(*upcoming_);
    if (is_printed) output_->discard(upcoming_->size);
  }
  ++upcoming_;
}

void UnzipProgram::start() {
  int ends[2];
  if (::pipe2(ends, O_CLOEXEC) != 0) io::fail(file_.name(), "make a pipe for unzip");
  pipe_ = io::Descriptor(ends[0]);
  const io::Descriptor writing_end(ends[1]);
  for (const std::string_view program : {"unzip", "7z", "7zz", "7za"}) {
    process_ = spawn(program_ = program, file_.descriptor(), writing_end.get());
    if (process_ == 0) continue;
    output_ = io::stream_file(pipe_.get(), std::string(program));
    upcoming_ = directory_.entries.data();
    return;
  }
  throw Error(ErrorKind::unsupported,
              fmt::format("{}: {}: is compressed with {}, which takes unzip or 7z to read; install the package unzip",
                          file_.name(), path_, chosen_->method == kDeflate64 ? "Deflate64" : "Shrink or Implode"));
}

void UnzipProgram::stop() {
  if (process_ == 0) return;
  ::kill(process_, SIGKILL);
  while (::waitpid(process_, nullptr, 0) < 0 && errno == EINTR) {
  }
  process_ = 0;
  output_.reset();
  upcoming_ = nullptr;
}

void UnzipProgram::fail() const {
  throw Error(ErrorKind::damaged,
              fmt::format("{}: {}: truncated or damaged: what {} gives for it has the wrong size or checksum",
                          file_.name(), path_, program_));
}

}  // namespace vfarch::tree
