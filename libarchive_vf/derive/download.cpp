#include "derive/download.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <random>
#include <utility>

#include <fmt/format.h>

#include "derive/verified_copy.h"
#include "read/container/fingerprints.h"

namespace vfarch::packing {
namespace {

constexpr std::string_view kLabelStart = "vfarch sync is downloading up to the trailer at ";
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
      path_(path_for(destination)),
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
  const std::uint64_t offset = std::strtoull(&label[kLabelStart.size()], nullptr, 10);
  if (offset < begin_ || offset > archive_.size() || archive_.size() - offset < format::kTrailerSize) return;
  const auto trailer = format::decode_trailer(archive_.read(offset, format::kTrailerSize), offset);
  if (!trailer || label != label_for(*trailer)) return;
  end_ = std::min(begin_ + size, trailer->end());
  is_resumed_ = end_ != begin_;
}

std::string Download::label_for(const format::Trailer& trailer) const {
  format::Hasher128 hasher;
  if (const auto fingerprint = read::find_fingerprint(archive_, trailer)) {
    hasher.add(format::encode_fingerprint(*fingerprint));
  } else {
    // Where the server names no version, nothing would show a change, so no two labels are equal.
    const std::string version =
        source_->version().empty() ? std::to_string(std::random_device()()) : source_->version();
    hasher.add(fmt::format("{} {} {}", source_->name(), version, source_->size()));
  }
  std::string label = fmt::format("{}{}, from byte {}, of ", kLabelStart, trailer.offset, begin_);
  for (const char byte : hasher.hash()) label += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  label.resize(kLabelSize, '\n');
  return label;
}

void Download::clear() {
  end_ = begin_;
  is_resumed_ = false;
}

read::ArchiveFile Download::complete(const format::Trailer& last, const std::function<void(std::uint64_t)>& progress) {
  // Bytes of another archive must be gone before the label says that they are this one's.
  if (::ftruncate(file_.get(), static_cast<off_t>(is_resumed_ ? end_ - begin_ + kLabelSize : 0)) != 0)
    io::fail(path_, "write");
  io::sync(file_.get(), path_);
  io::write_at(file_.get(), 0, label_for(last), path_);
  read_in_order(archive_, {end_, last.end() - std::min(end_, last.end())}, [&](std::string_view bytes) {
    io::write_at(file_.get(), end_ - begin_ + kLabelSize, bytes, path_);
    progress(end_ += bytes.size());
  });
  return read::ArchiveFile(std::make_shared<const DownloadedBytes>(source_of(file_, path_), source_->name(), begin_));
}

}  // namespace vfarch::packing
