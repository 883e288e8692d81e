#include "format/container/sealed.h"

#include <algorithm>
#include <cassert>

#include "vfarch/error.h"

namespace vfarch::format {
namespace {

void put_sized(std::string& out, std::string_view bytes) {
  put<std::uint16_t>(out, bytes.size());
  out += bytes;
}

std::string_view take_sized(Fields& fields) { return fields.bytes(fields.take<std::uint16_t>()); }

/// From the commitment to the last age file.
std::string wrapped_keys(const KeysArea& area) {
  std::string out = area.commitment;
  put_sized(out, area.for_recipients);
  put<std::uint8_t>(out, area.passphrases.size());
  for (const std::string& file : area.passphrases) put_sized(out, file);
  return out;
}

}  // namespace

std::uint64_t blocks_in(std::uint64_t file_size) {
  if (file_size >= block_offset(kBlockAfterKeys)) return (file_size - 3 * kKeysAreaSize) / kSealedBlockSize;
  return std::min((file_size - std::min(file_size, block_offset(0))) / kSealedBlockSize, kBlockAfterKeys);
}

std::uint32_t block_checksum(std::string_view block, std::uint64_t number) {
  std::string place;
  put<std::uint64_t>(place, number);
  return checksum(place, checksum(block.substr(0, kSealedBlockSize - 4)));
}

bool is_sound_block(std::string_view block, std::uint64_t number, std::string_view file_id) {
  return block.size() == kSealedBlockSize && (block[0] == kInnerBlock || block[0] == kCommitBlock) &&
         block.substr(1, kFileIdSize) == file_id &&
         load<std::uint32_t>(&block[kSealedBlockSize - 4]) == block_checksum(block, number);
}

std::string filler_at(std::uint64_t end) {
  const std::size_t room = (kBlockData - end % kBlockData) % kBlockData;
  if (room == 0) return "";
  const std::string zeros(room - std::min(room, kFrameSize), '\0');
  return encode_frame({kFillerSection, 0, 0, static_cast<std::uint32_t>(zeros.size()), checksum(zeros)}, end) + zeros;
}

std::string encode_sealed_header() {
  std::string out = encode_header().substr(0, kHeaderSize - 8);
  put<std::uint32_t>(out, kSealedVersion);
  put<std::uint32_t>(out, checksum(out));
  return out + "SEAL";
}

std::string KeysArea::front() const {
  const std::string keys = wrapped_keys(*this);
  std::string out = encode_sealed_header() + file_id;
  put<std::uint16_t>(out, kStartSize + keys.size() + members.size() + 4);
  return out + keys;
}

std::string KeysArea::encode() const {
  std::string out = front() + members;
  put<std::uint32_t>(out, checksum(out));
  assert(file_id.size() == kFileIdSize && commitment.size() == kCommitmentSize);
  return out;
}

std::size_t KeysArea::size_in(std::string_view start) {
  if (start.size() < kStartSize || !start.starts_with(encode_sealed_header())) return 0;
  const std::size_t size = load<std::uint16_t>(&start[kStartSize - 2]);
  return size >= kStartSize + 4 && size <= kKeysAreaSize ? size : 0;
}

std::optional<KeysArea> KeysArea::decode(std::string_view bytes) {
  const std::size_t size = size_in(bytes);
  if (size == 0 || size > bytes.size() || load<std::uint32_t>(&bytes[size - 4]) != checksum(bytes.substr(0, size - 4)))
    return std::nullopt;
  try {
    Fields fields(bytes.substr(kStartSize, size - 4 - kStartSize), "the keys area");
    std::optional<KeysArea> whole(std::in_place);
    KeysArea& area = *whole;
    area.file_id = bytes.substr(kSealedHeaderSize, kFileIdSize);
    area.commitment = fields.bytes(kCommitmentSize);
    area.for_recipients = take_sized(fields);
    area.passphrases.resize(fields.take<std::uint8_t>());
    for (std::string& file : area.passphrases) file = take_sized(fields);
    area.members = fields.rest();
    if (area.passphrases.size() > kMaxPassphrases || area.members.size() < kNonceSize + kTagSize) whole.reset();
    return whole;
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace vfarch::format
