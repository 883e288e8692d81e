// The two outputs that are objects in a bucket.
//
// A writer that reads its own bytes back has them in a local file, the spool, from which parts are sent. In an append
// the spool holds only the new bytes: the old ones are read from the server when they are needed, and the server
// copies them into the new object. A writer that reads nothing back needs only the parts that are under way.

#include "write/upload_output.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include <fmt/format.h>

#include "io/remote_module.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::packing {
namespace {

constexpr unsigned kMaxUploads = 3;

/// When the parts run out, the upload starts again with room for so many times as much.
constexpr std::uint64_t kGrowthOfUpload = 16;

constexpr std::uint64_t kLargestObject = std::uint64_t{5} << 40;

/// A larger part waits in a temporary file.
constexpr std::uint64_t kLargestPartInMemory = 16U << 20;

constexpr std::string_view kSpoolName = "the archive's temporary copy, in TMPDIR or /var/tmp";

void require_bucket(const std::string& url) {
  if (is_s3_url(url)) return;
  throw Error(ErrorKind::invalid_argument,
              shown_name(url) + ": of URLs, only an s3:// one can be written; write a file, and upload that");
}

void read_spool(int spool, std::uint64_t offset, std::span<char> buffer) {
  if (io::read_at(spool, offset, buffer, kSpoolName) != buffer.size())
    throw Error(ErrorKind::io, fmt::format("{}: has shrunk", kSpoolName));
}

class SpoolUpload final : public Output {
 public:
  SpoolUpload(const std::string& url, io::UploadOptions options)
      : Output(shown_name(url)), url_(url), options_(std::move(options)), spool_(open_copy(path(), Reading::all)) {
    start();
  }

  std::shared_ptr<const io::ByteSource> written() const override { return source_of(spool_, path()); }

  void expect(std::uint64_t size) override { upload_->expect(expected_ = size); }

 private:
  void put(std::string_view bytes) override {
    io::write_at(spool_.get(), size(), bytes, kSpoolName);
    const std::uint64_t end = size() + bytes.size();
    if (end > upload_->capacity() && expected_ < kLargestObject) {
      expected_ = std::min(end * kGrowthOfUpload, kLargestObject);
      start();
    }
    send_whole_parts(end);
  }

  void finish(const Progress& progress) override {
    for (unsigned uploads = 1;; ++uploads, start()) {
      send_whole_parts(size());
      if (sent_ < size()) send(size() - sent_);
      if (upload_->complete(progress)) return;
      if (uploads == kMaxUploads)
        throw Error(ErrorKind::remote, url_ + ": cannot upload: other writes keep interfering");
    }
  }

  void start() {
    upload_ = io::remote_module(url_).start_upload(url_, options_);
    upload_->expect(expected_);
    sent_ = 0;
  }

  void send_whole_parts(std::uint64_t end) {
    while (end - sent_ >= upload_->part_size()) send(upload_->part_size());
  }

  void send(std::uint64_t length) {
    upload_->add_part(length, [this, first = sent_](std::uint64_t offset, std::span<char> buffer) {
      read_spool(spool_.get(), first + offset, buffer);
    });
    sent_ += length;
  }

  std::string url_;
  io::UploadOptions options_;
  io::Descriptor spool_;
  std::unique_ptr<io::Upload> upload_;  ///< After the spool, which its threads read until it is destroyed.
  std::uint64_t expected_ = 0;
  std::uint64_t sent_ = 0;  ///< Whole parts, until the last is sent.
};

class StreamUpload final : public Output {
 public:
  StreamUpload(const std::string& url, const io::UploadOptions& options)
      : Output(shown_name(url)), upload_(io::remote_module(url).start_upload(url, options)) {
    upload_->expect(kLargestObject);  // It cannot start again.
  }

  std::shared_ptr<const io::ByteSource> written() const override {
    return io::file_source(open_copy(path(), Reading::none), path());
  }
  bool is_readable() const override { return false; }

  void expect(std::uint64_t total) override {
    if (size() == 0) upload_->expect(2 * total);
  }

 private:
  struct Part {
    std::uint64_t size = 0;
    std::string start;    ///< Up to kLargestPartInMemory bytes.
    io::Descriptor file;  ///< All bytes in place of that, once there are more.
  };

  void put(std::string_view bytes) override {
    while (!bytes.empty()) {
      const std::string_view more = bytes.substr(0, upload_->part_size() - part_.size);
      if (!part_.file && part_.size + more.size() > kLargestPartInMemory) {
        part_.file = open_copy(path(), Reading::all);
        io::write_at(part_.file.get(), 0, std::exchange(part_.start, {}), kSpoolName);
      }
      if (part_.file) {
        io::write_at(part_.file.get(), part_.size, more, kSpoolName);
      } else {
        part_.start.reserve(std::min(upload_->part_size(), kLargestPartInMemory));
        part_.start += more;
      }
      part_.size += more.size();
      bytes.remove_prefix(more.size());
      if (part_.size == upload_->part_size()) send();
    }
  }

  void finish(const Progress& progress) override {
    if (part_.size != 0) send();
    if (!upload_->complete(progress))
      throw Error(ErrorKind::remote, path() + ": cannot upload: another write to it interfered; try again");
  }

  void send() {
    const auto part = std::make_shared<const Part>(std::exchange(part_, {}));
    upload_->add_part(part->size, [part](std::uint64_t offset, std::span<char> buffer) {
      if (part->file) return read_spool(part->file.get(), offset, buffer);
      part->start.copy(buffer.data(), buffer.size(), offset);
    });
  }

  std::unique_ptr<io::Upload> upload_;
  Part part_;
};

}  // namespace

std::unique_ptr<Output> create_upload(const std::string& url, bool overwrite, Reading reading) {
  require_bucket(url);
  const io::UploadOptions options{overwrite ? io::Replacing::anything : io::Replacing::nothing};
  if (reading == Reading::all) return std::make_unique<SpoolUpload>(url, options);
  return std::make_unique<StreamUpload>(url, options);
}

void refuse_change_of_url(const std::string& location) {
  if (!is_url(location)) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{}: an archive on a server cannot be added to; download it, add to the copy, and upload "
                          "that, or pack a new archive (vfpack --from-archive --search-index makes one with an index)",
                          shown_name(location)));
}

}  // namespace vfarch::packing
