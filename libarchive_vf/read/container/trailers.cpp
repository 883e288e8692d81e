#include "read/container/trailers.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "format/catalog/content_mark.h"

namespace vfarch::read {
namespace {

using format::kFrameSize;
using format::kHeaderSize;
using format::kTrailerSize;

std::optional<format::Trailer> trailer_at(const ArchiveFile& file, std::uint64_t offset) {
  return format::decode_trailer(file.read(offset, kTrailerSize), offset);
}

std::optional<format::Trailer> trailer_at_end(const ArchiveFile& file) {
  if (file.size() < kHeaderSize + kTrailerSize) return std::nullopt;
  return trailer_at(file, file.size() - kTrailerSize);
}

/// What people mistake for an archive, and what to do with it.
std::string_view advice(const ArchiveFile& file) {
  constexpr std::size_t kTarMagicOffset = 257;
  constexpr std::size_t kIsoMagicOffset = 32769;
  const std::string start = file.read(0, std::min<std::uint64_t>(file.size(), 512));
  constexpr std::array<std::string_view, 4> kMagics{"PK\3\4", "PK\5\6", "07070", "7z\xBC\xAF"};
  const bool convertible =
      start.find("ustar") == kTarMagicOffset || format::is_compressed(format::mark_of(start)) ||
      std::ranges::any_of(kMagics, [&](std::string_view magic) { return start.starts_with(magic); }) ||
      (file.size() > 2 * kIsoMagicOffset && file.read(kIsoMagicOffset, 5) == "CD001");
  return convertible ? "; if it is a tar, zip, cpio, 7z or ISO file, convert it with vfpack --from-tar" : "";
}

/// Whether the invalid frame at `offset` was simply never written: a power cut can leave a file longer than what
/// reached the disk, and the rest reads as zeros. An append syncs before it writes its trailer, so if a trailer
/// follows, the frame was written and has been damaged since.
bool is_unwritten(const ArchiveFile& file, std::uint64_t offset) {
  if (file.read(offset, kFrameSize).back() != '\0') return false;
  if (file.size() - offset < kTrailerSize) return true;
  const std::uint64_t last = file.size() - kTrailerSize;
  const std::string end = file.read(last, kTrailerSize);
  return format::SectionType{format::load<std::uint32_t>(end.data())} != format::kTrailerSection &&
         format::load<std::uint64_t>(&end[kFrameSize]) != last;
}

ArchiveEnd walk_frames(const ArchiveFile& file) {
  std::optional<format::Trailer> last;
  Tail tail = Tail::unfinished;
  bool has_catalog = false;
  for (std::uint64_t offset = kHeaderSize; offset + kFrameSize <= file.size();) {
    const std::optional<format::Frame> frame = file.read_frame(offset);
    if (!frame) {
      if (has_catalog || !is_unwritten(file, offset)) tail = Tail::damaged;
      break;
    }
    const std::uint64_t end = offset + kFrameSize + frame->size;
    if (end > file.size()) break;
    has_catalog |= frame->type == format::kCatalogSection;
    if (frame->type == format::kTrailerSection) {
      const auto trailer = end - offset == kTrailerSize ? trailer_at(file, offset) : std::nullopt;
      if (trailer) last = trailer;
      tail = trailer ? Tail::unfinished : Tail::damaged;
      has_catalog = false;
    }
    offset = end;
  }
  if (last) return {*last, tail, file.size() - last->end()};
  format::damaged(
      tail == Tail::damaged
          ? "it has no valid trailer; try 'vfarch repair'"
          : fmt::format("truncated: it ends at byte {}, before its trailer; try 'vfarch repair'", file.size()));
}

}  // namespace

void check_header(const ArchiveFile& file) {
  try {
    format::check_header(file.read(0, std::min<std::uint64_t>(file.size(), kHeaderSize)));
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::io || error.kind() == ErrorKind::remote) throw;
    const bool foreign = error.kind() == ErrorKind::not_an_archive;
    format::require(!foreign || !trailer_at_end(file), "its header is overwritten; try 'vfarch repair'");
    ErrorFacts facts = error.facts();
    facts.file = file.path();
    if (foreign) facts.cause += advice(file);
    throw Error(error.kind(), std::move(facts));
  }
}

ArchiveEnd find_end(const ArchiveFile& file) {
  try {
    check_header(file);
    const std::optional<format::Trailer> trailer = trailer_at_end(file);
    if (!trailer) return walk_frames(file);
    const io::Envelope envelope = file.source()->traits().envelope;
    return {*trailer,
            envelope.tail_size == 0    ? Tail::none
            : envelope.is_tail_damaged ? Tail::damaged
                                       : Tail::unfinished,
            envelope.tail_size};
  } catch (const Error& error) {
    rethrow_naming(file.path(), error);
  }
}

format::Trailer read_trailer(const ArchiveFile& file, std::uint64_t offset) {
  std::array<char, kTrailerSize> buffer;
  std::optional<format::Trailer> trailer;
  file.read_verified(offset, buffer, "the trailer", [&](std::size_t, std::string_view bytes) {
    trailer = format::decode_trailer(bytes, offset);
    return trailer ? bytes.size() : 0;
  });
  return *trailer;
}

}  // namespace vfarch::read
