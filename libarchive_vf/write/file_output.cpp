// The two outputs that are files on disk.
//
// An append writes behind the archive's last commit, under the writers' lock, and cuts its bytes off again if it
// fails. A new file is written without a name, and gets that in one step once it is whole and synced. After a
// checkpoint a new file goes on as an append, so the second class extends the first.

#include "write/file_output.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <optional>
#include <random>
#include <tuple>

#include <fmt/format.h>

#include "io/commit_lock.h"
#include "vfarch/error.h"
#include "write/existing_file.h"

namespace vfarch::packing {
namespace {

/// Writing to the disk is started after each this many bytes, so that little is left for the final sync.
constexpr std::uint64_t kWriteBehind = 4U << 20;

[[noreturn]] void refuse(const std::string& path, std::string_view cause) {
  throw Error(ErrorKind::refused, fmt::format("{}: {}", path, cause));
}

[[noreturn]] void refuse_existing(const std::string& path) {
  throw Error(
      ErrorKind::refused,
      {.file = path, .cause = "already exists; use -f to replace it, or --append to add to it", .number = EEXIST});
}

std::string directory_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "." : path.substr(0, slash + 1);
}

std::string temporary_beside(const std::string& path) {
  std::random_device random;
  return fmt::format("{}/{}{:08x}{:08x}", directory_of(path), kTemporaryPrefix, random(), random());
}

/// As /dev/stdout is. Replacing such a link would break it for every program.
bool is_link_to_descriptor(const std::string& path) {
  constexpr std::string_view kDescriptors = "/proc/self/fd/";
  std::array<char, kDescriptors.size()> start{};
  return ::readlink(path.c_str(), start.data(), start.size()) > 0 &&
         kDescriptors == std::string_view(start.data(), start.size());
}

class FileOutput : public Output {
 public:
  /// For an append, `file` is the locked archive.
  FileOutput(std::string name, io::Descriptor file)
      : Output(std::move(name)), file_(std::move(file)), is_named_(static_cast<bool>(file_)) {}

  ~FileOutput() override {
    // If this fails, the tail stays, and the next append cuts it off.
    if (size_to_restore_) std::ignore = ::ftruncate(file_.get(), static_cast<off_t>(*size_to_restore_));
  }

  void barrier() override {
    if (is_named_) io::sync(file_.get(), path());
  }

  void checkpoint() override {
    if (size_to_restore_ == size()) return;
    if (!is_named_) lock(file_.get(), path());
    commit();
    resume_at(size());
  }

  std::shared_ptr<const io::ByteSource> written() const override { return source_of(file_, path()); }
  bool is(tree::FileIdentity identity) const override { return identity == identity_ || replaces(identity); }

  bool is_lost() const override {
    struct stat status {};
    // A file without links can still be reached by a path to its descriptor, as one in memory is.
    return is_named_ && ::fstat(file_.get(), &status) == 0 && status.st_nlink == 0 &&
           tree::regular_file_at(path()) != identity_;
  }

 protected:
  void finish(const Progress& /*progress*/) override {
    io::sync(file_.get(), path());
    if (is_lost()) refuse(path(), "was deleted or replaced while it was written to, so what was added to it is lost");
    size_to_restore_.reset();
  }

  io::Descriptor file_;
  std::optional<tree::FileIdentity> identity_ = tree::regular_file_at(file_.get());
  bool is_named_;  ///< Readers can see the file, so each commit's bytes must be durable before its trailer is.

 private:
  void put(std::string_view bytes) override {
    io::write_at(file_.get(), size(), bytes, path());
    if (size() + bytes.size() - flushed_ < kWriteBehind) return;
    // Only a hint: fsync reports what goes wrong.
    ::sync_file_range(file_.get(), static_cast<off_t>(flushed_), static_cast<off_t>(kWriteBehind),
                      SYNC_FILE_RANGE_WRITE);
    flushed_ += kWriteBehind;
  }

  void cut(std::uint64_t end) override {
    if (::lseek(file_.get(), 0, SEEK_END) != static_cast<off_t>(end) &&
        ::ftruncate(file_.get(), static_cast<off_t>(end)) != 0) {
      io::fail(path(), "cut off an unfinished append");
    }
    size_to_restore_ = flushed_ = end;
    if (is_named_) io::publish_committed_size(file_.get(), end);
  }

  std::optional<std::uint64_t> size_to_restore_;
  std::uint64_t flushed_ = 0;  ///< At most size().
};

/// What was at a new file's path at the start, and what may happen to that.
struct FilePlace {
  bool overwrite = false;
  bool is_contested = false;
  io::Descriptor lock;                         ///< On the file that is to be replaced.
  std::optional<tree::FileIdentity> found;     ///< The regular file that the path led to.
  std::optional<tree::FileIdentity> replaced;  ///< That file, or the symbolic link to it.
};

class NewFileOutput final : public FileOutput {
 public:
  NewFileOutput(std::string name, FilePlace place, std::span<const std::string> sources)
      : FileOutput(std::move(name), {}), place_(std::move(place)) {
    const mode_t mode = place_.found ? S_IRUSR | S_IWUSR : mode_for_copy(sources);
    // A nameless file gets its name through /proc.
    if (::access("/proc/self/fd", X_OK) == 0) {
      file_ = io::Descriptor(::open(directory_of(path()).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, mode));
    }
    if (!file_) {
      const std::string temporary = temporary_beside(path());
      file_ = io::Descriptor(::open(temporary.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode));
      if (!file_) io::fail(path(), "create");
      temporary_path_ = temporary;
    }
    identity_ = tree::regular_file_at(file_.get());
    if (place_.found) copy_access_rights(path(), file_.get());
    for (const std::string& source : sources) {
      if (tree::regular_file_at(source) != place_.found) limit_access_rights(source, file_.get());
    }
  }

  ~NewFileOutput() override {
    if (!temporary_path_.empty()) ::unlink(temporary_path_.c_str());
  }

  void patch(std::uint64_t offset, std::string_view bytes) override {
    io::write_at(file_.get(), offset, bytes, path());
  }

  bool replaces(tree::FileIdentity identity) const override { return identity == place_.replaced; }

 private:
  void finish(const Progress& progress) override {
    FileOutput::finish(progress);
    if (is_named_) return;
    give_name();
    is_named_ = true;
    place_.lock = {};
    // A directory that may be written but not read cannot be synced, nor can one on some filesystems.
    const io::Descriptor directory(::open(directory_of(path()).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (directory && ::fsync(directory.get()) != 0 && errno != EINVAL) io::fail(path(), "sync its directory");
  }

  void give_name() {
    const auto link_as = [&](const std::string& name) {
      const std::string nameless = fmt::format("/proc/self/fd/{}", file_.get());
      return ::linkat(AT_FDCWD, nameless.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) == 0;
    };
    if (temporary_path_.empty()) {
      if (link_as(path())) return;
      if (errno != EEXIST) io::fail(path(), "create");
      const std::string name = temporary_beside(path());
      if (!link_as(name)) io::fail(path(), "create");
      temporary_path_ = name;
    }
    if (const auto there = tree::regular_file_at(path());
        place_.overwrite && !place_.is_contested && there && there != place_.found) {
      refuse(path(), "was written by another program meanwhile, and is kept; try again to replace that");
    }
    const char* const from = temporary_path_.c_str();
    int result = ::renameat2(AT_FDCWD, from, AT_FDCWD, path().c_str(), place_.overwrite ? 0 : RENAME_NOREPLACE);
    if (result != 0 && errno == EINVAL) {  // This filesystem lacks RENAME_NOREPLACE.
      if (::faccessat(AT_FDCWD, path().c_str(), F_OK, AT_SYMLINK_NOFOLLOW) == 0) refuse_existing(path());
      result = ::rename(from, path().c_str());
    }
    if (result != 0 && errno == EEXIST) refuse_existing(path());
    if (result != 0) io::fail(path(), "create");
    temporary_path_.clear();
  }

  FilePlace place_;
  std::string temporary_path_;  ///< Only where the filesystem has no nameless files, and while replacing.
};

}  // namespace

std::unique_ptr<Output> create_file(const std::string& path, bool overwrite, std::span<const std::string> sources) {
  FilePlace place{.overwrite = overwrite};
  if (struct stat status{}; ::lstat(path.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) refuse(path, "is a directory; give the archive a file name");
    if (S_ISLNK(status.st_mode) ? is_link_to_descriptor(path) : !S_ISREG(status.st_mode))
      refuse(path, "is not a regular file; use -o - and redirect");
    if (!overwrite) refuse_existing(path);
    if (S_ISLNK(status.st_mode) && is_among(path, sources)) {
      std::error_code failure;
      const std::string real = std::filesystem::canonical(path, failure);
      if (failure) refuse(path, "cannot be followed: " + failure.message());
      return create_file(real, overwrite, sources);
    }
    place.lock = lock_for_replacing(path);
    place.found = tree::regular_file_at(path);
    place.replaced = S_ISLNK(status.st_mode) ? tree::FileIdentity(status.st_dev, status.st_ino) : place.found;
  } else if (errno != ENOENT || path.empty()) {
    io::fail(path, "create");
  }
  return std::make_unique<NewFileOutput>(path, std::move(place), sources);
}

std::unique_ptr<Output> create_contested_file(const std::string& path) {
  return std::make_unique<NewFileOutput>(path, FilePlace{.overwrite = true, .is_contested = true},
                                         std::span<const std::string>());
}

std::unique_ptr<Output> append_to_file(const std::string& path) {
  return std::make_unique<FileOutput>(path, lock_for_appending(path));
}

}  // namespace vfarch::packing
