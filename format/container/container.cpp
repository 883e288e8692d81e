#include "format/container/container.h"

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::format {
namespace {

/// As in PNG, the magic has a high bit and both kinds of line end, so a transfer in text mode visibly breaks it.
constexpr std::string_view kMagic = "\x89VFA\r\n\x1a\n";

std::uint32_t frame_checksum(std::string_view fields, std::uint64_t offset) {
  std::string bytes(fields);
  put<std::uint64_t>(bytes, offset);
  return checksum(bytes);
}

[[noreturn]] void needs_newer(std::string_view reason) {
  throw Error(ErrorKind::unsupported, fmt::format("needs a newer vfarch: {}", reason));
}

}  // namespace

std::string encode_header() {
  std::string out(kMagic);
  put<std::uint32_t>(out, kVersion);
  put<std::uint32_t>(out, checksum(out));
  return out;
}

void check_header(std::string_view bytes) {
  if (bytes.empty()) throw Error(ErrorKind::not_an_archive, "not a vfarch archive: the file is empty");
  if (!kMagic.starts_with(bytes.substr(0, kMagic.size()))) {
    throw Error(ErrorKind::not_an_archive, "not a vfarch archive");
  }
  require(bytes.size() >= kHeaderSize, "truncated inside its header");
  Fields fields(bytes.substr(kMagic.size()), "the header");
  const auto version = fields.take<std::uint32_t>();
  if (fields.take<std::uint32_t>() != checksum(bytes.substr(0, kHeaderSize - 4))) fields.fail("fails its checksum");
  if (version == 0) fields.fail("has version 0");
  if (version > kVersion) needs_newer(fmt::format("the archive has format version {}", version));
}

void put_ref(std::string& out, SectionRef ref) {
  put<std::uint64_t>(out, ref.offset);
  put<std::uint32_t>(out, ref.size);
}

SectionRef take_ref(Fields& fields) {
  const auto offset = fields.take<std::uint64_t>();
  const auto size = fields.take<std::uint32_t>();
  return offset == 0 && size == 0 ? SectionRef{} : make_ref(offset, size);
}

SectionRef make_ref(std::uint64_t offset, std::uint64_t size) {
  require(offset >= kHeaderSize && offset <= kMaxOffset && size <= UINT32_MAX, "a reference is out of range");
  return {offset, static_cast<std::uint32_t>(size)};
}

std::string encode_frame(const Frame& frame, std::uint64_t offset) {
  std::string out;
  put<std::uint32_t>(out, static_cast<std::uint32_t>(frame.type));
  put<std::uint32_t>(out, frame.generation);
  put<std::uint64_t>(out, frame.identity);
  put<std::uint32_t>(out, frame.size);
  put<std::uint32_t>(out, frame.payload_checksum);
  put<std::uint32_t>(out, frame_checksum(out, offset));
  return out;
}

std::optional<Frame> decode_frame(std::string_view bytes, std::uint64_t offset) {
  if (bytes.size() < kFrameSize) return std::nullopt;
  Fields fields(bytes, "a frame");
  Frame frame;
  frame.type = SectionType{fields.take<std::uint32_t>()};
  frame.generation = fields.take<std::uint32_t>();
  frame.identity = fields.take<std::uint64_t>();
  frame.size = fields.take<std::uint32_t>();
  frame.payload_checksum = fields.take<std::uint32_t>();
  if (fields.take<std::uint32_t>() != frame_checksum(bytes.substr(0, kFrameSize - 4), offset)) return std::nullopt;
  return frame;
}

std::string encode_trailer(const Trailer& trailer) {
  std::string out;
  put<std::uint64_t>(out, trailer.offset);
  put<std::uint64_t>(out, trailer.previous_offset);
  put<std::uint32_t>(out, trailer.previous_checksum);
  put<std::uint32_t>(out, trailer.required_features);
  put<std::uint32_t>(out, trailer.optional_features);
  put<std::uint64_t>(out, trailer.content_size);
  for (const SectionRef ref : {trailer.catalog, trailer.segments, trailer.sections}) put_ref(out, ref);
  return out;
}

std::optional<Trailer> decode_trailer(std::string_view bytes, std::uint64_t offset) {
  const std::optional<Frame> frame = decode_frame(bytes, offset);
  if (!frame || frame->type != kTrailerSection || bytes.size() != kTrailerSize) return std::nullopt;
  if (frame->payload_checksum != checksum(bytes.substr(kFrameSize))) return std::nullopt;

  Fields fields(bytes.substr(kFrameSize), "a trailer");
  Trailer trailer{.generation = frame->generation, .checksum = frame->payload_checksum};
  trailer.offset = fields.take<std::uint64_t>();
  trailer.previous_offset = fields.take<std::uint64_t>();
  trailer.previous_checksum = fields.take<std::uint32_t>();
  trailer.required_features = fields.take<std::uint32_t>();
  trailer.optional_features = fields.take<std::uint32_t>();
  trailer.content_size = fields.take<std::uint64_t>();
  for (SectionRef* ref : {&trailer.catalog, &trailer.segments, &trailer.sections}) {
    *ref = take_ref(fields);
    if (*ref && ref->end() > offset) fields.fail("refers to a section that does not lie before it");
  }
  if (frame->size != kTrailerPayloadSize || frame->generation == 0 || frame->identity != frame->generation) {
    fields.fail("has a wrong frame");
  }
  if (trailer.offset != offset || trailer.previous_offset >= offset) fields.fail("has a wrong offset");
  if (!trailer.catalog) fields.fail("has no catalog");
  if (trailer.content_size > kMaxOffset) fields.fail("has a content size past the limit");
  return trailer;
}

void check_features(const Trailer& trailer) {
  if (const std::uint32_t unknown = trailer.required_features & ~kKnownRequiredFeatures; unknown != 0) {
    needs_newer(fmt::format("generation {} uses unknown features {:#x}", trailer.generation, unknown));
  }
}

}  // namespace vfarch::format
