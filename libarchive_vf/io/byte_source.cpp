#include "io/byte_source.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fmt/format.h>

#include "io/commit_lock.h"
#include "io/remote_module.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::io {
namespace {

/// What a writer has added since its last commit does not count. `size` was taken before the call.
off_t size_for_readers(int descriptor, off_t size) {
  for (;;) {
    if (const auto committed = committed_size(descriptor)) return static_cast<off_t>(*committed);
    // A writer may have finished in between, and the size would then be one from the middle of its work.
    const off_t now = ::lseek(descriptor, 0, SEEK_END);
    if (now == std::exchange(size, now) || now < 0) return now;
  }
}

class FileSource final : public ByteSource {
 public:
  FileSource(Descriptor descriptor, std::string name) : descriptor_(std::move(descriptor)), name_(std::move(name)) {
    struct stat status {};
    if (::fstat(descriptor_.get(), &status) != 0) fail(name_, "read");
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode)) {
      throw Error(ErrorKind::not_an_archive,
                  fmt::format("{}: not a vfarch archive: it is {}", name_,
                              S_ISDIR(status.st_mode) ? "a directory" : "a pipe or a device; save it to a file first"));
    }
    const off_t size = S_ISREG(status.st_mode) ? size_for_readers(descriptor_.get(), status.st_size)
                                               : ::lseek(descriptor_.get(), 0, SEEK_END);
    if (size < 0) fail(name_, "read");
    size_ = size;
  }

  const std::string& name() const override { return name_; }
  std::uint64_t size() const override { return size_; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    return io::read_at(descriptor_.get(), offset, buffer, name_);
  }

  std::uint64_t window(Need need) const override { return need == Need::strided ? size_ : 0; }

  void prepare(const Needs& needs) const override {
    for (const auto [offset, size] : needs.ranges) {
      ::posix_fadvise(descriptor_.get(), static_cast<off_t>(offset), static_cast<off_t>(size), POSIX_FADV_WILLNEED);
    }
  }

 private:
  Descriptor descriptor_;
  std::string name_;
  std::uint64_t size_ = 0;
};

}  // namespace

std::shared_ptr<const ByteSource> open_source(const std::string& path) {
  if (is_url(path)) return open_source(path, {});
  // O_NONBLOCK keeps a FIFO from hanging the open. It means nothing to a file or a disk.
  Descriptor descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!descriptor) fail(path, "open");
  return file_source(std::move(descriptor), path);
}

std::shared_ptr<const ByteSource> file_source(Descriptor descriptor, std::string name) {
  return std::make_shared<const FileSource>(std::move(descriptor), std::move(name));
}

}  // namespace vfarch::io
