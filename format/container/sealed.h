#pragma once

// The bytes of a sealed archive that need no key, as spec/sealed.md defines them. Its *blocks* hold an ordinary
// archive, the *inner* one, and its *keys area*, of which there are several copies, says who can open them.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"

namespace vfarch::format {

inline constexpr std::uint32_t kSealedVersion = 2;

/// The header of an archive, and four letters that say how this one is sealed.
inline constexpr std::size_t kSealedHeaderSize = kHeaderSize + 4;

/// Random, and new for each file that is written, even where the key stays.
inline constexpr std::size_t kFileIdSize = 8;

// A block: a flag, a nonce that starts with the file's id, the sealed text, and a checksum.
inline constexpr std::size_t kBlockData = 4096;
inline constexpr std::size_t kBlockText = kBlockData + 2;  ///< The data, and how much of it the inner archive has.
inline constexpr std::size_t kNonceSize = 24;
inline constexpr std::size_t kTagSize = 16;
inline constexpr std::size_t kBlockTextOffset = 1 + kNonceSize;
inline constexpr std::size_t kSealedBlockSize = kBlockTextOffset + kBlockText + kTagSize + 4;

/// A block's last bytes, its tag and checksum, which no other block has.
inline constexpr std::size_t kBlockMarkSize = kTagSize + 4;

inline constexpr char kInnerBlock = 'B';
inline constexpr char kCommitBlock = 'C';  ///< The last block of a commit.

inline constexpr std::size_t kKeysAreaSize = 8192;
inline constexpr std::size_t kCommitmentSize = 32;
inline constexpr std::size_t kMaxRecipients = 40;
inline constexpr std::size_t kMaxPassphrases = 8;

/// Two copies of the keys area start the file, and a third stands before this block, a mebibyte away from them.
inline constexpr std::uint64_t kBlockAfterKeys = 256;
inline constexpr std::uint64_t kKeysAreaOffsets[] = {0, kKeysAreaSize,
                                                     2 * kKeysAreaSize + kBlockAfterKeys* kSealedBlockSize};

constexpr std::uint64_t block_offset(std::uint64_t number) {
  return (number < kBlockAfterKeys ? 2 : 3) * kKeysAreaSize + number * kSealedBlockSize;
}

/// The size of a file of so many blocks.
constexpr std::uint64_t end_of_blocks(std::uint64_t count) {
  return count == 0 ? 0 : block_offset(count - 1) + kSealedBlockSize;
}

/// The size of a file that holds an inner archive of this size.
constexpr std::uint64_t sealed_size(std::uint64_t inner) { return end_of_blocks(divide_up(inner, kBlockData)); }

/// How many whole blocks a file of this size has.
std::uint64_t blocks_in(std::uint64_t file_size);

/// Of a block's bytes before it, and of its number.
std::uint32_t block_checksum(std::string_view block, std::uint64_t number);

/// Whether it has a flag, the file's id and its checksum. That guards against accidents only.
bool is_sound_block(std::string_view block, std::uint64_t number, std::string_view file_id);

inline constexpr SectionType kFillerSection = section_type("fill");

/// The section that takes an inner archive from a commit's `end` to the end of that block, or a little past it. Empty
/// if the commit ends a block.
std::string filler_at(std::uint64_t end);

std::string encode_sealed_header();

struct KeysArea {
  std::string file_id;
  std::string commitment;                ///< To the archive key.
  std::string for_recipients;            ///< An age file of that key, or empty.
  std::vector<std::string> passphrases;  ///< Another for each.
  std::string members;                   ///< The recipients, sealed: a nonce, a text and a tag.

  /// All before `members`, which their tag covers too.
  std::string front() const;

  /// The bytes that count. Zeros fill the area.
  std::string encode() const;

  /// How many bytes count, by the area's first kStartSize, or 0 if those start no area.
  static constexpr std::size_t kStartSize = kSealedHeaderSize + kFileIdSize + 2;
  static std::size_t size_in(std::string_view start);

  /// Nothing if the bytes fail their checksum or are malformed.
  static std::optional<KeysArea> decode(std::string_view bytes);

  bool operator==(const KeysArea&) const = default;
};

}  // namespace vfarch::format
