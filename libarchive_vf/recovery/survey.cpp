#include "recovery/survey.h"

#include <algorithm>

#include "recovery/faults.h"

namespace vfarch::recovery {
namespace {

using format::kFrameSize;

/// What a disk loses at a time, as Linux's page cache shows it.
constexpr std::uint64_t kDiskSector = 4096;
constexpr std::size_t kSurveyedPieceSize = 256U << 10;

bool is_letter(char byte) { return static_cast<unsigned char>((byte | 0x20) - 'a') < 26; }

/// The next valid frame after `offset`, or the file's end. Looking only at types of four letters saves most checksums.
std::uint64_t next_frame(const read::ArchiveFile& file, std::uint64_t offset) {
  for (++offset; offset < file.size(); offset += kSurveyedPieceSize) {
    const std::size_t size = std::min<std::uint64_t>(kSurveyedPieceSize + kFrameSize - 1, file.size() - offset);
    const std::string bytes = read_what_is_there(file, offset, size);
    for (std::size_t at = 0; at + kFrameSize <= size; ++at) {
      const std::string_view frame(&bytes[at], kFrameSize);
      if (std::ranges::all_of(frame.substr(0, 4), is_letter) && format::decode_frame(frame, offset + at)) {
        return offset + at;
      }
    }
  }
  return file.size();
}

}  // namespace

bool read_what_is_there(const read::ArchiveFile& file, std::uint64_t offset, std::span<char> out) {
  const std::size_t there = offset < file.size() ? std::min<std::uint64_t>(out.size(), file.size() - offset) : 0;
  std::ranges::fill(out.subspan(there), '\0');
  out = out.first(there);
  if (out.empty() || survives([&] { file.read(offset, out); })) return true;
  bool whole = true;
  while (!out.empty()) {
    const std::span part = out.first(std::min<std::uint64_t>(out.size(), kDiskSector - offset % kDiskSector));
    whole &= survives([&] { file.read(offset, part); }, [&](const Error&) { std::ranges::fill(part, '\0'); });
    offset += part.size();
    out = out.subspan(part.size());
  }
  return whole;
}

std::string read_what_is_there(const read::ArchiveFile& file, std::uint64_t offset, std::size_t size) {
  std::string bytes(size, '\0');
  read_what_is_there(file, offset, bytes);
  return bytes;
}

Survey::Survey(const read::ArchiveFile& file) {
  for (std::uint64_t offset = format::kHeaderSize; offset < file.size();) {
    const auto frame = format::decode_frame(read_what_is_there(file, offset, kFrameSize), offset);
    if (frame && Section{offset, *frame}.end() <= file.size()) {
      sections.push_back({offset, *frame});
      offset = sections.back().end();
    } else {
      const std::uint64_t next = next_frame(file, offset);
      extend(gaps, {offset, next - offset});
      offset = next;
    }
  }
}

const Section* Survey::at(std::uint64_t offset) const {
  const auto found = std::ranges::lower_bound(sections, offset, {}, &Section::offset);
  return found != sections.end() && found->offset == offset ? &*found : nullptr;
}

bool is_intact(const read::ArchiveFile& file, const Section& section) {
  const auto buffer = format::make_array<char>(std::min<std::size_t>(kSurveyedPieceSize, section.frame.size));
  std::uint32_t checksum = 0;
  for (std::uint64_t offset = section.offset + kFrameSize; offset < section.end(); offset += kSurveyedPieceSize) {
    const std::size_t size = std::min<std::uint64_t>(kSurveyedPieceSize, section.end() - offset);
    if (!read_what_is_there(file, offset, {buffer.get(), size})) return false;
    checksum = format::checksum({buffer.get(), size}, checksum);
  }
  return checksum == section.frame.payload_checksum;
}

}  // namespace vfarch::recovery
