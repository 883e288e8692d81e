#include "tree/tar/seekable_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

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

SeekableFile::SeekableFile(io::BlockStream& stream, std::string name) : name_(std::move(name)) {
  const char* preferred = std::getenv("TMPDIR");
  const std::string directory = preferred != nullptr && *preferred != '\0' ? preferred : "/tmp";
  std::string path = directory + "/vfpack-XXXXXX";
  copy_ = io::Descriptor(::mkostemp(path.data(), O_CLOEXEC));
  if (!copy_) io::fail(directory, "hold a copy of " + name_);
  ::unlink(path.c_str());
  descriptor_ = copy_.get();
  for (std::string_view block = stream.next(); !block.empty(); block = stream.next()) {
    io::write(descriptor_, block, path);
    size_ += block.size();
  }
}

std::string SeekableFile::read(std::uint64_t offset, std::size_t size) const {
  if (offset >= size_) return {};
  std::string bytes(size, '\0');
  bytes.resize(io::read_at(descriptor_, offset, bytes, name_));
  return bytes;
}

std::unique_ptr<io::BlockStream> SeekableFile::stream(std::uint64_t offset) const {
  return io::stream_from([this, offset](std::span<char> buffer) mutable {
    const std::size_t size = offset < size_ ? io::read_at(descriptor_, offset, buffer, name_) : 0;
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
