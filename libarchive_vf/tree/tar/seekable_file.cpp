#include "tree/tar/seekable_file.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include <fmt/format.h>

#include "tree/tar/identify.h"

namespace vfarch::tree {

SeekableFile::SeekableFile(const io::Descriptor& file, std::string name)
    : descriptor_(file.get()), name_(std::move(name)) {
  // A block device's status has no size.
  const off_t position = ::lseek(descriptor_, 0, SEEK_CUR);
  const off_t end = ::lseek(descriptor_, 0, SEEK_END);
  if (end < 0 || ::lseek(descriptor_, position, SEEK_SET) < 0) io::fail(name_, "seek");
  size_ = end;
}

SeekableFile::SeekableFile(io::BlockStream& stream, std::string name)
    : copy_("the temporary copy of " + name + ", in TMPDIR or /var/tmp"),
      descriptor_(copy_->plain_descriptor()),
      name_(std::move(name)) {
  for (std::string_view block = stream.next(); !block.empty(); block = stream.next()) {
    copy_->write_at(size_, block);
    size_ += block.size();
  }
}

int SeekableFile::descriptor() const {
  if (descriptor_ >= 0) return descriptor_;
  if (in_memory_) return in_memory_.get();
  io::Descriptor plain(::memfd_create("vfpack", MFD_CLOEXEC));
  if (!plain) io::fail(name_, "copy");
  for (std::uint64_t offset = 0; offset < size_; offset += io::kStreamBlockSize)
    io::write_at(plain.get(), offset, read(offset, io::kStreamBlockSize), name_);
  in_memory_ = std::move(plain);
  return in_memory_.get();
}

std::size_t SeekableFile::read_at(std::uint64_t offset, std::span<char> buffer) const {
  if (offset >= size_) return 0;
  return copy_ ? copy_->read_at(offset, buffer) : io::read_at(descriptor_, offset, buffer, name_);
}

std::string SeekableFile::read(std::uint64_t offset, std::size_t size) const {
  if (offset >= size_) return {};
  std::string bytes(size, '\0');
  bytes.resize(read_at(offset, bytes));
  return bytes;
}

std::unique_ptr<io::BlockStream> SeekableFile::stream(std::uint64_t offset) const {
  return io::stream_from([this, offset](std::span<char> buffer) mutable {
    const std::size_t size = read_at(offset, buffer);
    offset += size;
    return size;
  });
}

void SeekableFile::report_bytes_before(std::uint64_t start, std::string_view format, MemberSink& sink) const {
  if (is_program(read(0, std::min<std::uint64_t>(start, kIdentifiedBytes)))) {
    sink.notice(fmt::format("{}: the launcher in its first {} bytes is not packed", name_, start));
  } else {
    sink.problem(fmt::format("{}: the {} bytes before the {}'s first member are left out", name_, start, format));
  }
}

void SeekableFile::report_bytes_after(std::uint64_t end, std::string_view format, MemberSink& sink) const {
  const std::unique_ptr<io::BlockStream> tail = stream(end);
  tail->discard_zeros();
  if (tail->peek().empty()) return;
  sink.problem(fmt::format("{}: the {} bytes after the {}'s end are left out", name_, size_ - end, format));
}

}  // namespace vfarch::tree
