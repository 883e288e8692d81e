#include "write/output.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <random>

#include <fmt/format.h>

#include "io/commit_lock.h"
#include "io/scratch_file.h"
#include "io/system_error.h"
#include "vfarch/tooling/remote.h"
#include "write/existing_file.h"
#include "write/spool_upload.h"
#include "write/stream_upload.h"

namespace vfarch::packing {
namespace {

/// Writing to the disk is started after each this many bytes, so that little is left for the final sync.
constexpr std::uint64_t kWriteBehind = 4U << 20;

constexpr std::string_view kStandardOutput = "standard output";

[[noreturn]] void refuse(const std::string& path, std::string_view cause) {
  throw Error(ErrorKind::refused, fmt::format("{}: {}", path, cause));
}

[[noreturn]] void refuse_existing(const std::string& path) {
  throw io::SystemError(ErrorKind::refused, EEXIST,
                        path + ": already exists; use -f to replace it, or --append to add to it");
}

std::string directory_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "." : path.substr(0, slash + 1);
}

std::string temporary_beside(const std::string& path) {
  std::random_device random;
  return fmt::format("{}/{}{:08x}{:08x}", directory_of(path), kTemporaryPrefix, random(), random());
}

tree::FileIdentity identity_of(int descriptor, std::string_view path) {
  struct stat status {};
  if (::fstat(descriptor, &status) != 0) io::fail(path, "open");
  return {status.st_dev, status.st_ino};
}

/// As /dev/stdout is. Replacing such a link would break it for every program.
bool is_link_to_descriptor(const std::string& path) {
  constexpr std::string_view kDescriptors = "/proc/self/fd/";
  std::array<char, kDescriptors.size()> start{};
  return ::readlink(path.c_str(), start.data(), start.size()) > 0 &&
         kDescriptors == std::string_view(start.data(), start.size());
}

io::Descriptor open_copy(std::string_view name, Reading reading) {
  io::Descriptor file = reading == Reading::all ? io::open_scratch_file() : io::Descriptor();
  if (!file) file = io::Descriptor(::memfd_create("vfpack", MFD_CLOEXEC));
  if (!file) io::fail(name, "make a temporary file");
  return file;
}

}  // namespace

Output::Output(Mode mode, std::string path) : mode_(mode), path_(std::move(path)) {}

std::unique_ptr<Output> Output::create(const std::string& path, bool overwrite, Reading reading) {
  if (path == "-") {
    std::unique_ptr<Output> output(new Output(Mode::pipe, std::string(kStandardOutput)));
    output->identity_ = identity_of(STDOUT_FILENO, kStandardOutput);
    output->file_ = open_copy(kStandardOutput, reading);
    output->copying_ = reading == Reading::all;
    return output;
  }
  if (is_url(path)) {
    std::unique_ptr<Output> output(new Output(Mode::upload, shown_name(path)));
    output->file_ = open_copy(output->path_, reading);
    output->copying_ = reading == Reading::all;
    output->identity_ = identity_of(output->file_.get(), output->path_);
    if (output->copying_) {
      output->upload_ = std::make_unique<SpoolUpload>(path, overwrite, output->file_.get());
    } else {
      output->stream_ = std::make_unique<StreamUpload>(path, overwrite);
    }
    return output;
  }
  std::unique_ptr<Output> output(new Output(Mode::create, path));
  output->overwrite_ = overwrite;
  if (struct stat status{}; ::lstat(path.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) refuse(path, "is a directory; give the archive a file name");
    if (S_ISLNK(status.st_mode) ? is_link_to_descriptor(path) : !S_ISREG(status.st_mode))
      refuse(path, "is not a regular file; use -o - and redirect");
    if (!overwrite) refuse_existing(path);
    output->lock_ = std::make_shared<const io::Descriptor>(lock_for_replacing(path));
    output->found_ = tree::regular_file_at(path);
    output->replaced_ = S_ISLNK(status.st_mode) ? tree::FileIdentity(status.st_dev, status.st_ino) : output->found_;
  } else if (errno != ENOENT || path.empty()) {
    io::fail(path, "create");
  }
  output->open_temporary();
  return output;
}

std::unique_ptr<Output> Output::create_unlocked(const std::string& path, Reading reading) {
  if (is_url(path)) return create(path, true, reading);
  std::unique_ptr<Output> output(new Output(Mode::create, path));
  output->overwrite_ = output->is_contested_ = true;
  output->open_temporary();
  return output;
}

std::unique_ptr<Output> Output::create_another() const {
  std::unique_ptr<Output> output(new Output(Mode::create, path_));
  output->overwrite_ = overwrite_;
  output->lock_ = lock_;
  output->found_ = found_;
  output->replaced_ = replaced_;
  output->open_temporary();
  return output;
}

void Output::open_temporary() {
  const mode_t mode = found_ ? S_IRUSR | S_IWUSR : DEFFILEMODE;
  // A nameless file gets its name through /proc.
  if (::access("/proc/self/fd", X_OK) == 0) {
    file_ = io::Descriptor(::open(directory_of(path_).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, mode));
  }
  if (!file_) {
    const std::string name = temporary_beside(path_);
    file_ = io::Descriptor(::open(name.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode));
    if (!file_) io::fail(path_, "create");
    temporary_path_ = name;
  }
  identity_ = identity_of(file_.get(), path_);
  if (found_) copy_access_rights(path_, file_.get());
}

std::unique_ptr<Output> Output::append(const std::string& path) {
  std::unique_ptr<Output> output(new Output(Mode::append, path));
  output->file_ = lock_for_appending(path);
  output->identity_ = identity_of(output->file_.get(), path);
  return output;
}

Output::~Output() {
  if (!temporary_path_.empty()) ::unlink(temporary_path_.c_str());
  // If this fails, the tail stays, and the next append cuts it off.
  if (size_to_restore_) std::ignore = ::ftruncate(file_.get(), static_cast<off_t>(*size_to_restore_));
}

void Output::resume_at(std::uint64_t size) {
  if (::lseek(file_.get(), 0, SEEK_END) != static_cast<off_t>(size) &&
      ::ftruncate(file_.get(), static_cast<off_t>(size)) != 0) {
    io::fail(path_, "cut off an unfinished append");
  }
  size_to_restore_ = flushed_ = size_ = size;
  if (mode_ == Mode::append) io::publish_committed_size(file_.get(), size);
}

void Output::write(std::string_view bytes) {
  const std::uint64_t offset = std::exchange(size_, size_ + bytes.size());
  if (is_pipe()) {
    io::write(STDOUT_FILENO, bytes, path_);
    try {
      if (copying_) io::write_at(file_.get(), offset, bytes, path_);
    } catch (const Error&) {
      copying_ = false;
    }
    return;
  }
  if (stream_) return stream_->write(bytes);
  if (upload_) {
    io::write_at(file_.get(), offset, bytes, "the archive's temporary copy, in TMPDIR or /var/tmp");
    return upload_->advance(size_);
  }
  io::write_at(file_.get(), offset, bytes, path_);
  if (size_ - flushed_ >= kWriteBehind) {
    // Only a hint: fsync reports what goes wrong.
    ::sync_file_range(file_.get(), static_cast<off_t>(flushed_), static_cast<off_t>(kWriteBehind),
                      SYNC_FILE_RANGE_WRITE);
    flushed_ += kWriteBehind;
  }
}

void Output::barrier() {
  if (mode_ == Mode::append) io::sync(file_.get(), path_);
}

void Output::commit(const std::function<void(std::uint64_t)>& progress) {
  if (stream_) return stream_->commit(progress);
  if (upload_) return upload_->commit(size_, progress);
  if (is_pipe()) {
    if (::fsync(STDOUT_FILENO) != 0 && (errno == EIO || errno == ENOSPC || errno == EDQUOT)) io::fail(path_, "sync");
    return;
  }
  io::sync(file_.get(), path_);
  size_to_restore_.reset();
  if (mode_ == Mode::append) return;
  give_name();
  // A directory that may be written but not read cannot be synced, nor can one on some filesystems.
  const io::Descriptor directory(::open(directory_of(path_).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (directory && ::fsync(directory.get()) != 0 && errno != EINVAL) io::fail(path_, "sync its directory");
}

void Output::checkpoint() {
  if (size_to_restore_ == size_) return;
  if (mode_ == Mode::create) lock(file_.get(), path_);
  commit();
  mode_ = Mode::append;
  lock_.reset();
  resume_at(size_);
}

void Output::give_name() {
  const auto link_as = [&](const std::string& name) {
    const std::string nameless = fmt::format("/proc/self/fd/{}", file_.get());
    return ::linkat(AT_FDCWD, nameless.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) == 0;
  };
  if (temporary_path_.empty()) {
    if (link_as(path_)) return;
    if (errno != EEXIST) io::fail(path_, "create");
    const std::string name = temporary_beside(path_);
    if (!link_as(name)) io::fail(path_, "create");
    temporary_path_ = name;
  }
  if (const auto there = tree::regular_file_at(path_); overwrite_ && !is_contested_ && there && there != found_) {
    refuse(path_, "was written by another program meanwhile, and is kept; try again to replace that");
  }
  const char* const from = temporary_path_.c_str();
  int result = ::renameat2(AT_FDCWD, from, AT_FDCWD, path_.c_str(), overwrite_ ? 0 : RENAME_NOREPLACE);
  if (result != 0 && errno == EINVAL) {  // This filesystem lacks RENAME_NOREPLACE.
    if (::faccessat(AT_FDCWD, path_.c_str(), F_OK, AT_SYMLINK_NOFOLLOW) == 0) refuse_existing(path_);
    result = ::rename(from, path_.c_str());
  }
  if (result != 0 && errno == EEXIST) refuse_existing(path_);
  if (result != 0) io::fail(path_, "create");
  temporary_path_.clear();
}

void Output::require_readable(std::string_view user) const {
  if (is_readable()) return;
  throw Error(ErrorKind::io, fmt::format("{}: {} needs a temporary copy of the archive, and there is no room for it; "
                                         "set TMPDIR, or write to a file",
                                         path_, user));
}

std::unique_ptr<const read::ArchiveFile> Output::open_for_reading() const {
  io::Descriptor copy(::fcntl(file_.get(), F_DUPFD_CLOEXEC, 0));
  if (!copy) io::fail(path_, "open");
  return std::make_unique<const read::ArchiveFile>(io::file_source(std::move(copy), path_));
}

}  // namespace vfarch::packing
