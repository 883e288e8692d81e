#include "write/spool_upload.h"

#include <fmt/format.h>

#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::packing {
namespace {

constexpr unsigned kMaxUploads = 3;

}  // namespace

std::unique_ptr<io::Upload> start_upload(const std::string& url, bool overwrite) {
  if (!is_s3_url(url)) {
    throw Error(ErrorKind::invalid_argument,
                shown_name(url) + ": of URLs, only an s3:// one can be written; write a file, and upload that");
  }
  return io::remote_module(url).start_upload(url, overwrite);
}

SpoolUpload::SpoolUpload(std::string url, bool overwrite, int spool)
    : url_(std::move(url)), overwrite_(overwrite), spool_(spool) {
  start();
}

void SpoolUpload::start() {
  upload_ = start_upload(url_, overwrite_);
  sent_ = 0;
}

void SpoolUpload::send(std::uint64_t size) {
  upload_->add_part(size, [this, start = sent_](std::uint64_t offset, std::span<char> buffer) {
    if (io::read_at(spool_, start + offset, buffer, url_) == buffer.size()) return;
    throw Error(ErrorKind::io, url_ + ": its temporary copy has shrunk");
  });
  sent_ += size;
}

void SpoolUpload::advance(std::uint64_t size) {
  while (size - sent_ >= upload_->part_size()) send(upload_->part_size());
}

void SpoolUpload::commit(std::uint64_t size, const std::function<void(std::uint64_t)>& progress) {
  for (unsigned uploads = 1;; ++uploads, start()) {
    advance(size);
    if (sent_ < size) send(size - sent_);
    if (upload_->complete(progress)) return;
    if (uploads == kMaxUploads) throw Error(ErrorKind::remote, url_ + ": cannot upload: other writes keep interfering");
  }
}

void refuse_change_of_url(const std::string& location) {
  if (!is_url(location)) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{}: an archive on a server cannot be added to; download it, add to the copy, and upload "
                          "that, or pack a new archive (vfpack --from-archive --search-index makes one with an index)",
                          shown_name(location)));
}

}  // namespace vfarch::packing
