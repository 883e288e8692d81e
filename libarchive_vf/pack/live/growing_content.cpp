#include "pack/live/growing_content.h"

namespace vfarch::packing {

void GrowingContent::start_with(const std::shared_ptr<const read::Reader>& base, InodeNumber file) {
  const format::ContentRecord old = base->content_of(file);
  if (old.size == 0) return;
  for (const format::Extent& extent : read::extents_of(base->catalog(), old)) old_extents_.add(extent);
  hole_size_ = old.hole_size;

  const File bytes = read::Reader::archive(base).open_file(file);
  first_bytes_.resize(std::min<std::uint64_t>(old.size, format::kMarkedBytes));
  bytes.read(0, first_bytes_);
  // A digest is a sum over blocks, so only the share of the last, short one has to be taken again.
  std::string last_block(old.size % format::Digest::kBlockSize, '\0');
  bytes.read(old.size - last_block.size(), last_block);
  digest_ = format::Digest(old.size - last_block.size());
  digest_.add(last_block);
  old_shares_ = old.digest - format::Digest::of_file(digest_.share(), old.size);
}

void GrowingContent::add(std::string_view bytes) {
  if (bytes.size() > format::kMaxOffset - old_extents_.size() - added_) {
    throw Error(ErrorKind::refused, "a file is larger than 8 EiB");
  }
  first_bytes_ += bytes.substr(0, format::kMarkedBytes - first_bytes_.size());
  const std::size_t lines = bytes.rfind('\n') + 1;
  digest_.add(bytes.substr(0, lines));
  added_ += lines;
  if (lines != 0) whole_lines_ = whole();
  digest_.add(bytes.substr(lines));
  added_ += bytes.size() - lines;
}

format::ContentRecord GrowingContent::record(const Version& version) const {
  const std::uint64_t size = old_extents_.size() + version.added;
  return {.size = size, .hole_size = hole_size_, .digest = format::Digest::of_file(version.shares, size)};
}

std::vector<format::Extent> GrowingContent::extents(const Version& version) const {
  ExtentList extents = old_extents_;
  extents.add({.length = version.added, .source = source_});
  return extents.extents();
}

format::ContentMark GrowingContent::mark(const Version& version) const {
  return format::mark_of(std::string_view(first_bytes_).substr(0, record(version).size));
}

}  // namespace vfarch::packing
