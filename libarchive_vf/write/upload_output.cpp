#include "write/upload_output.h"

#include <utility>

#include <fmt/format.h>

#include "io/remote_module.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::packing {
namespace {

constexpr unsigned kMaxUploads = 3;

std::unique_ptr<io::Upload> start_upload(const std::string& url, bool overwrite) {
  if (!is_s3_url(url)) {
    throw Error(ErrorKind::invalid_argument,
                shown_name(url) + ": of URLs, only an s3:// one can be written; write a file, and upload that");
  }
  return io::remote_module(url).start_upload(url, overwrite);
}

/// Sends a local file to S3 while that file grows. A writer that reads its own output back needs such a file, the
/// spool, in any case. Parts are read from there as they are sent, and take no memory.
class SpoolUpload final : public Output {
 public:
  SpoolUpload(const std::string& url, bool overwrite)
      : Output(shown_name(url)), url_(url), overwrite_(overwrite), spool_(open_copy(path(), Reading::all)) {
    start();
  }

  std::shared_ptr<const io::ByteSource> written() const override { return source_of(spool_, path()); }

 private:
  void put(std::string_view bytes) override {
    io::write_at(spool_.get(), size(), bytes, "the archive's temporary copy, in TMPDIR or /var/tmp");
    send_whole_parts(size() + bytes.size());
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
    upload_ = start_upload(url_, overwrite_);
    sent_ = 0;
  }

  void send_whole_parts(std::uint64_t end) {
    while (end - sent_ >= upload_->part_size()) send(upload_->part_size());
  }

  void send(std::uint64_t length) {
    upload_->add_part(length, [this, first = sent_](std::uint64_t offset, std::span<char> buffer) {
      if (io::read_at(spool_.get(), first + offset, buffer, url_) == buffer.size()) return;
      throw Error(ErrorKind::io, url_ + ": its temporary copy has shrunk");
    });
    sent_ += length;
  }

  std::string url_;
  bool overwrite_;
  io::Descriptor spool_;
  std::unique_ptr<io::Upload> upload_;  ///< After the spool, which its threads read until it is destroyed.
  std::uint64_t sent_ = 0;
};

/// Sends bytes to S3 as they come, and keeps no copy. The parts that are under way are held in memory.
class StreamUpload final : public Output {
 public:
  StreamUpload(const std::string& url, bool overwrite)
      : Output(shown_name(url)), upload_(start_upload(url, overwrite)) {}

  std::shared_ptr<const io::ByteSource> written() const override {
    return io::file_source(open_copy(path(), Reading::none), path());
  }
  bool is_readable() const override { return false; }

 private:
  void put(std::string_view bytes) override {
    while (!bytes.empty()) {
      const std::uint64_t length = upload_->part_size();
      const std::string_view more = bytes.substr(0, length - part_.size());
      part_.reserve(length);
      part_ += more;
      bytes.remove_prefix(more.size());
      if (part_.size() == length) send();
    }
  }

  void finish(const Progress& progress) override {
    if (!part_.empty()) send();
    if (!upload_->complete(progress))
      throw Error(ErrorKind::remote, path() + ": cannot upload: another write to it interfered; try again");
  }

  void send() {
    const auto part = std::make_shared<const std::string>(std::exchange(part_, {}));
    upload_->add_part(part->size(), [part](std::uint64_t offset, std::span<char> buffer) {
      part->copy(buffer.data(), buffer.size(), offset);
    });
  }

  std::unique_ptr<io::Upload> upload_;
  std::string part_;
};

}  // namespace

std::unique_ptr<Output> create_upload(const std::string& url, bool overwrite, Reading reading) {
  if (reading == Reading::all) return std::make_unique<SpoolUpload>(url, overwrite);
  return std::make_unique<StreamUpload>(url, overwrite);
}

void refuse_change_of_url(const std::string& location) {
  if (!is_url(location)) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{}: an archive on a server cannot be added to; download it, add to the copy, and upload "
                          "that, or pack a new archive (vfpack --from-archive --search-index makes one with an index)",
                          shown_name(location)));
}

}  // namespace vfarch::packing
