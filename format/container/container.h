#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/base/bytes.h"
#include "format/container/features.h"

namespace vfarch::format {

inline constexpr std::uint32_t kVersion = 1;
inline constexpr std::size_t kHeaderSize = 16;
inline constexpr std::size_t kFrameSize = 28;
inline constexpr std::size_t kTrailerPayloadSize = 72;
inline constexpr std::size_t kTrailerSize = kFrameSize + kTrailerPayloadSize;

/// Bounds the payload of a page or a dictionary.
inline constexpr std::size_t kMaxCompressedSize = 16U << 20;

/// Bounds offsets in an archive, in the content stream and in a file, so that sums of two never overflow.
inline constexpr std::uint64_t kMaxOffset = (std::uint64_t{1} << 63) - 1;

std::string encode_header();

/// `bytes` is the file's start, kHeaderSize long unless the file is shorter.
/// Throws not_an_archive, damaged or unsupported.
void check_header(std::string_view bytes);

/// Four letters. A reader may skip a section whose first letter is lower case.
enum class SectionType : std::uint32_t {};

constexpr SectionType section_type(std::string_view tag) {
  return SectionType(tag[0] | tag[1] << 8 | tag[2] << 16 | tag[3] << 24);
}

inline constexpr SectionType kDictionarySection = section_type("DICT");
inline constexpr SectionType kSegmentSection = section_type("SEGM");
inline constexpr SectionType kPageSection = section_type("PAGE");
inline constexpr SectionType kCatalogSection = section_type("CATL");
inline constexpr SectionType kTrailerSection = section_type("TRLR");

constexpr bool is_optional(SectionType type) { return (static_cast<std::uint32_t>(type) & 0x20) != 0; }

/// Where a section's frame starts, and the size of its payload. All zero for none.
struct SectionRef {
  std::uint64_t offset = 0;
  std::uint32_t size = 0;

  std::uint64_t end() const { return offset + kFrameSize + size; }
  explicit operator bool() const { return offset != 0; }
  bool operator==(const SectionRef&) const = default;
};

void put_ref(std::string& out, SectionRef ref);
SectionRef take_ref(Fields& fields);

/// Checks the ranges of a reference that a table holds as two numbers.
SectionRef make_ref(std::uint64_t offset, std::uint64_t size);

struct Frame {
  SectionType type{};
  std::uint32_t generation = 0;
  std::uint64_t identity = 0;
  std::uint32_t size = 0;
  std::uint32_t payload_checksum = 0;
};

/// A frame's checksum also covers its offset, so a copy of a frame elsewhere, as in an archive that is stored inside
/// this one, is not taken for a section.
std::string encode_frame(const Frame& frame, std::uint64_t offset);
std::optional<Frame> decode_frame(std::string_view bytes, std::uint64_t offset);

struct Trailer {
  std::uint32_t generation = 0;  ///< From its frame.
  std::uint32_t checksum = 0;    ///< Of its payload, from its frame.
  std::uint64_t offset = 0;
  std::uint64_t previous_offset = 0;
  std::uint32_t previous_checksum = 0;
  Features required_features = 0;
  std::uint32_t optional_features = 0;
  std::uint64_t content_size = 0;
  SectionRef catalog;
  SectionRef segments;
  SectionRef sections;

  std::uint64_t end() const { return offset + kTrailerSize; }
};

/// The payload alone.
std::string encode_trailer(const Trailer& trailer);

/// `bytes` are the kTrailerSize bytes at `offset`. Gives nothing if they are not a trailer or fail a checksum, and
/// throws if they are a trailer that is malformed.
std::optional<Trailer> decode_trailer(std::string_view bytes, std::uint64_t offset);

/// Throws unsupported if the generation needs what this reader lacks.
void check_features(const Trailer& trailer);

}  // namespace vfarch::format
