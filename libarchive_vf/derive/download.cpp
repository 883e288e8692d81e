#include "derive/download.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <sstream>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "format/container/fingerprint.h"

namespace vfarch::packing {
namespace {

constexpr std::string_view kLabelStart = "vfarch sync is downloading these bytes: ";
constexpr std::size_t kLabelSize = 4096;

class DownloadedBytes final : public io::ByteSource {
 public:
  DownloadedBytes(std::shared_ptr<const io::ByteSource> file, std::string name, std::uint64_t begin)
      : file_(std::move(file)), name_(std::move(name)), begin_(begin) {}

  const std::string& name() const override { return name_; }
  std::uint64_t size() const override { return file_->size() - kLabelSize + begin_; }

  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    return offset < begin_ ? 0 : file_->read_at(offset - begin_ + kLabelSize, buffer);
  }

 private:
  std::shared_ptr<const io::ByteSource> file_;
  std::string name_;
  std::uint64_t begin_;
};

}  // namespace

Download::Download(std::shared_ptr<const io::RemoteSource> source, const std::string& destination, std::uint64_t begin)
    : source_(std::move(source)),
      archive_(source_),
      path_(destination + ".vfarch-part"),
      file_(::open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, S_IRUSR | S_IWUSR)),
      begin_(begin),
      end_(begin) {
  struct stat status {};
  if (!file_) io::fail(path_, "create");
  if (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw Error(ErrorKind::refused, destination + ": another sync is downloading to it");
  if (::fstat(file_.get(), &status) != 0) io::fail(path_, "read");
  std::string label(std::min<std::uint64_t>(status.st_size, kLabelSize), '\0');
  io::read_at(file_.get(), 0, label, path_);
  if (!S_ISREG(status.st_mode) || !(label.empty() || label.starts_with(kLabelStart)))
    throw Error(ErrorKind::refused, path_ + ": is in the way of the download; move it");
  if (label.size() == kLabelSize) resume(label, status.st_size - kLabelSize);
}

void Download::resume(const std::string& label, std::uint64_t size) {
  std::istringstream numbers(label.substr(kLabelStart.size()));
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
  if (!(numbers >> begin >> end) || end < begin_ || end > archive_.size()) return;
  std::vector<io::Range> marks;
  for (io::Range mark; numbers >> mark.offset >> mark.size; marks.push_back(mark)) {
    if (mark.offset > end || mark.size > std::min<std::uint64_t>(kLabelSize, end - mark.offset)) return;
  }
  if (label != label_for(end, marks)) return;
  end_ = std::min(begin_ + size, end);
  is_resumed_ = end_ != begin_;
}

std::string Download::label_for(std::uint64_t end, std::span<const io::Range> marks) const {
  format::Hasher128 hasher;
  std::string label = fmt::format("{}{} {}", kLabelStart, begin_, end);
  for (const io::Range mark : marks) {
    hasher.add(archive_.read(mark.offset, mark.size));
    label += fmt::format(" {} {}", mark.offset, mark.size);
  }
  if (marks.empty()) {
    // Where the server names no version, nothing would show a change, so no two labels are equal.
    const std::string version =
        source_->version().empty() ? std::to_string(std::random_device()()) : source_->version();
    hasher.add(fmt::format("{} {} {}", source_->name(), version, source_->size()));
  }
  label += " of ";
  for (const char byte : hasher.hash()) label += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  label.resize(kLabelSize, '\n');
  return label;
}

void Download::clear() {
  end_ = begin_;
  is_resumed_ = false;
}

void Download::remove() const { ::unlink(path_.c_str()); }

read::ArchiveFile Download::complete(const Committed& commits, const CopyProgress& progress) {
  // Bytes of another archive must be gone before the label says that they are this one's.
  if (::ftruncate(file_.get(), static_cast<off_t>(is_resumed_ ? end_ - begin_ + kLabelSize : 0)) != 0)
    io::fail(path_, "write");
  io::sync(file_.get(), path_);
  io::write_at(file_.get(), 0, label_for(commits.size, commits.marks), path_);
  read_in_order(archive_, {end_, commits.size - std::min(end_, commits.size)}, [&](std::string_view bytes) {
    io::write_at(file_.get(), end_ - begin_ + kLabelSize, bytes, path_);
    progress(end_ += bytes.size());
  });
  return read::ArchiveFile(std::make_shared<const DownloadedBytes>(source_of(file_, path_), source_->name(), begin_));
}

}  // namespace vfarch::packing
