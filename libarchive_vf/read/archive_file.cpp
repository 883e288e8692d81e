#include "read/archive_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fmt/core.h>

namespace vfarch::read {
namespace {

io::Descriptor open_for_reading(const std::string& path) {
  // O_NONBLOCK keeps a FIFO from hanging the open. It means nothing to a file or a disk.
  io::Descriptor descriptor(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!descriptor) io::fail(path, "open");
  return descriptor;
}

}  // namespace

ArchiveFile::ArchiveFile(const std::string& path) : ArchiveFile(open_for_reading(path), path) {}

ArchiveFile::ArchiveFile(io::Descriptor descriptor, std::string path)
    : descriptor_(std::move(descriptor)), path_(std::move(path)) {
  struct stat status {};
  if (::fstat(descriptor_.get(), &status) != 0) io::fail(path_, "read");
  if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode)) {
    throw Error(ErrorKind::not_an_archive,
                fmt::format("{}: not a vfarch archive: it is {}", path_,
                            S_ISDIR(status.st_mode) ? "a directory" : "a pipe or a device; save it to a file first"));
  }
  const off_t size = S_ISREG(status.st_mode) ? status.st_size : ::lseek(descriptor_.get(), 0, SEEK_END);
  if (size < 0) io::fail(path_, "read");
  size_ = size;
}

void ArchiveFile::read(std::uint64_t offset, std::span<char> buffer) const {
  if (offset > format::kMaxOffset - buffer.size() ||
      io::read_at(descriptor_.get(), offset, buffer, path_) != buffer.size()) {
    format::damaged(fmt::format("truncated: the file ends before byte {}", offset + buffer.size()));
  }
  bytes_read_.fetch_add(buffer.size(), std::memory_order_relaxed);
}

std::string ArchiveFile::read(std::uint64_t offset, std::size_t size) const {
  std::string bytes(size, '\0');
  read(offset, bytes);
  return bytes;
}

void ArchiveFile::prefetch(std::uint64_t offset, std::uint64_t size) const {
  ::posix_fadvise(descriptor_.get(), static_cast<off_t>(offset), static_cast<off_t>(size), POSIX_FADV_WILLNEED);
}

std::optional<format::Frame> ArchiveFile::read_frame(std::uint64_t offset) const {
  if (offset > size_ || size_ - offset < format::kFrameSize) return std::nullopt;
  return format::decode_frame(read(offset, format::kFrameSize), offset);
}

std::string ArchiveFile::read_section(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                                      std::size_t limit) const {
  if (ref.size > limit) format::damaged(fmt::format("the section at byte {} is too large", ref.offset));
  std::string bytes = read(ref.offset, format::kFrameSize + ref.size);
  const format::Frame frame = expect_frame(bytes, ref, type, identity);
  bytes.erase(0, format::kFrameSize);
  if (format::checksum(bytes) != frame.payload_checksum) {
    format::damaged(fmt::format("the section at byte {} fails its checksum", ref.offset));
  }
  return bytes;
}

format::Frame expect_frame(std::string_view bytes, format::SectionRef ref, format::SectionType type,
                           std::uint64_t identity) {
  const std::optional<format::Frame> frame = format::decode_frame(bytes, ref.offset);
  if (!frame) format::damaged(fmt::format("the frame at byte {} fails its checksum", ref.offset));
  if (frame->type != type || frame->identity != identity || frame->size != ref.size) {
    format::damaged(fmt::format("the section at byte {} is not the one that was referred to", ref.offset));
  }
  return *frame;
}

void rethrow_naming(const std::string& name, const Error& error) {
  if (!std::string_view(error.what()).starts_with(format::kDamagedPrefix)) throw error;
  throw Error(error.kind(), fmt::format("{}: {}", name, error.what()));
}

}  // namespace vfarch::read
