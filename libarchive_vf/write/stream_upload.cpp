#include "write/stream_upload.h"

#include "vfarch/error.h"
#include "write/spool_upload.h"

namespace vfarch::packing {

StreamUpload::StreamUpload(std::string url, bool overwrite)
    : url_(std::move(url)), upload_(start_upload(url_, overwrite)) {}

void StreamUpload::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::uint64_t size = upload_->part_size();
    const std::string_view more = bytes.substr(0, size - part_.size());
    part_.reserve(size);
    part_ += more;
    bytes.remove_prefix(more.size());
    if (part_.size() == size) send();
  }
}

void StreamUpload::send() {
  const auto part = std::make_shared<const std::string>(std::exchange(part_, {}));
  upload_->add_part(part->size(), [part](std::uint64_t offset, std::span<char> buffer) {
    part->copy(buffer.data(), buffer.size(), offset);
  });
}

void StreamUpload::commit(const std::function<void(std::uint64_t)>& progress) {
  if (!part_.empty()) send();
  if (!upload_->complete(progress))
    throw Error(ErrorKind::remote, url_ + ": cannot upload: another write to it interfered; try again");
}

}  // namespace vfarch::packing
