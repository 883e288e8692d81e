#pragma once

// The sections of a signed archive (spec/signature.md). A hash tree covers the archive up to some length, and a
// statement gives its root, a digest of the tree's new nodes, and the trailer:
//
//   | sections ... | nodes of the tree | statement, signature | any parity | trailer |
//   0            length              offset
//
// So every byte is signed but the parity, which protects the signature and can therefore not be part of it.
//
// This file has the layout alone. The hashes and signatures are made in keys/.

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/container/container.h"

namespace vfarch::format {

inline constexpr SectionType kNodesSection = section_type("hash");
inline constexpr SectionType kSignatureSection = section_type("sign");

constexpr bool is_part_of_signature(SectionType type) { return type == kNodesSection || type == kSignatureSection; }

using TreeHash = std::array<char, 32>;

inline constexpr std::size_t kSignedBlockSize = 4096;
inline constexpr std::size_t kNodeEntries = 128;

/// An entry of level 0: the hash of a block's bytes from `begin` to `end`. Any others are parity, or past the tree.
struct BlockEntry {
  TreeHash hash{};
  std::uint16_t begin = 0;
  std::uint16_t end = 0;

  void put_to(std::string& out) const;

  /// Throws unless it lies within `block_size`.
  static BlockEntry decode(std::string_view entry, std::size_t block_size);
};

/// In a higher level, an entry is the hash of a node and then its offset.
constexpr std::size_t entry_size(unsigned level) { return sizeof(TreeHash) + (level == 0 ? 4 : 8); }

/// The tree over the first `length` bytes, which are at least one.
struct TreeShape {
  std::uint64_t length = 0;

  /// How many entries all nodes of a level have together, and how many of those no longer tree would change.
  std::uint64_t entries(unsigned level) const;
  std::uint64_t final_entries(unsigned level) const;

  /// The level of the root.
  unsigned top() const;

  /// In bytes.
  std::size_t node_size(unsigned level, std::uint64_t number) const;
};

inline constexpr std::size_t kMaxSignedNameSize = 100;

/// Short enough, and without control characters. It may be empty.
bool is_signed_name(std::string_view name);

struct Statement {
  std::string name;  ///< The signer's choice, which tells one of their archives from another.
  std::uint32_t generation = 0;
  std::uint64_t length = 0;  ///< What the tree covers.
  std::uint64_t offset = 0;  ///< Of the signature's section. The new nodes go from `length` to here.
  TreeHash root{};           ///< Of the last of those nodes.
  TreeHash nodes{};          ///< Of all their sections.
  std::string trailer;       ///< Its kTrailerSize bytes.

  /// What is signed.
  std::string text() const;
};

using KeyId = std::array<char, 8>;
using Ed25519Signature = std::array<char, 64>;

/// What minisign puts in a signature's file.
struct Minisig {
  KeyId key{};
  Ed25519Signature of_text{};
  Ed25519Signature of_comment{};
};

struct Signature {
  Statement statement;
  Minisig minisig;
};

/// The section has one size, so that it can be found from its end. Zeros fill up the statement's room.
inline constexpr std::size_t kStatementRoom = 560;
inline constexpr std::size_t kSignatureSize = kFrameSize + sizeof(Minisig) + kStatementRoom;

/// The section with its frame.
std::string encode_signature(const Signature& signature);

/// `bytes` are the kSignatureSize at `offset`. Gives nothing unless they start with a valid frame of a signature, and
/// throws unless they are then just what encode_signature() writes there. It verifies no signature.
std::optional<Signature> decode_signature(std::string_view bytes, std::uint64_t offset);

}  // namespace vfarch::format
