#include "read/container/archive_file.h"

#include <fmt/format.h>

#include "io/stop_flag.h"

namespace vfarch::read {
namespace {

/// The frame that `bytes` start with, unless it fails its checksum. Throws if it is another section's.
std::optional<format::Frame> frame_of(std::string_view bytes, format::SectionRef ref, format::SectionType type,
                                      std::uint64_t identity) {
  const std::optional<format::Frame> frame = format::decode_frame(bytes, ref.offset);
  if (frame && (frame->type != type || frame->identity != identity || frame->size != ref.size)) {
    format::damaged(fmt::format("the section at byte {} is not the one that was referred to", ref.offset));
  }
  return frame;
}

}  // namespace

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
  std::string bytes(format::kFrameSize + ref.size, '\0');
  read_verified(ref.offset, bytes, "the section", [&](std::size_t, std::string_view all) {
    const std::optional<format::Frame> frame = frame_of(all, ref, type, identity);
    return frame && format::checksum(all.substr(format::kFrameSize)) == frame->payload_checksum ? all.size() : 0;
  });
  bytes.erase(0, format::kFrameSize);
  return bytes;
}

std::string_view ArchiveFile::read_start(format::SectionRef ref, format::SectionType type, std::uint64_t identity,
                                         std::span<char> buffer) const {
  read_verified(ref.offset, buffer, "the frame",
                [&](std::size_t, std::string_view all) { return frame_of(all, ref, type, identity) ? all.size() : 0; });
  return {buffer.data() + format::kFrameSize, buffer.size() - format::kFrameSize};
}

void ArchiveFile::fails_checksum(std::string_view what, std::uint64_t offset) {
  format::damaged(fmt::format("{} at byte {} fails its checksum", what, offset));
}

Error with_file(const std::string& name, const Error& error) {
  ErrorFacts facts = error.facts();
  facts.file = name;
  return {error.kind(), std::move(facts)};
}

void rethrow_naming(const std::string& name, const Error& error) {
  throw error.facts().is_archive_damage && error.facts().file.empty() ? with_file(name, error) : Error(error);
}

}  // namespace vfarch::read
