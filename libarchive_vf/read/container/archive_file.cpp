#include "read/container/archive_file.h"

#include <fmt/format.h>

#include "io/stop_flag.h"
#include "io/system_error.h"

namespace vfarch::read {

void ArchiveFile::read(std::uint64_t offset, std::span<char> buffer) const {
  io::stop_if_asked();
  if (offset > format::kMaxOffset - buffer.size() || source_->read_at(offset, buffer) != buffer.size()) {
    format::damaged(fmt::format("truncated: the file ends before byte {}", offset + buffer.size()));
  }
  bytes_read_.fetch_add(buffer.size(), std::memory_order_relaxed);
}

std::string ArchiveFile::read(std::uint64_t offset, std::size_t size) const {
  std::string bytes(size, '\0');
  read(offset, bytes);
  return bytes;
}

std::optional<format::Frame> ArchiveFile::read_frame(std::uint64_t offset) const {
  if (offset > size() || size() - offset < format::kFrameSize) return std::nullopt;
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
  if (const auto* numbered = dynamic_cast<const io::SystemError*>(&error)) throw io::SystemError(*numbered);
  if (!std::string_view(error.what()).starts_with(format::kDamagedPrefix)) throw error;
  throw Error(error.kind(), fmt::format("{}: {}", name, error.what()));
}

}  // namespace vfarch::read
