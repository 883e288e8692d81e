#include "keys/scratch_file.h"

#include <unistd.h>

#include <algorithm>

#include "io/scratch_file.h"
#include "keys/archive_key.h"

namespace vfarch::keys {

ScratchFile::ScratchFile(std::string_view name) : name_(name), file_(io::open_scratch_file()) {
  if (!file_) io::fail(name_, "create");
  if (has_held_archive_key()) key_.emplace(random_secret(kKeySize));
}

void ScratchFile::write_at(std::uint64_t offset, std::string_view bytes, std::uint64_t version) const {
  if (!key_) return io::write_at(file_.get(), offset, bytes, name_);
  std::string hidden(bytes);
  apply_stream(key_->view(), version, offset, hidden);
  io::write_at(file_.get(), offset, hidden, name_);
}

std::size_t ScratchFile::read_at(std::uint64_t offset, std::span<char> buffer, std::uint64_t version) const {
  buffer = buffer.first(io::read_at(file_.get(), offset, buffer, name_));
  if (key_) apply_stream(key_->view(), version, offset, buffer);
  const std::uint64_t end = offset + buffer.size();
  for (auto hole = std::ranges::upper_bound(holes_, offset, {}, &io::Range::end);
       hole != holes_.end() && hole->offset < end; ++hole) {
    const std::uint64_t begin = std::max(hole->offset, offset);
    std::ranges::fill(buffer.subspan(begin - offset, std::min(hole->end(), end) - begin), '\0');
  }
  return buffer.size();
}

void ScratchFile::add_hole(io::Range range) {
  if (range.size == 0) return;
  if (::ftruncate(file_.get(), static_cast<off_t>(range.end())) != 0) io::fail(name_, "write");
  if (key_) holes_.push_back(range);
}

}  // namespace vfarch::keys
