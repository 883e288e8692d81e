#pragma once

// The sections of a signed archive (spec/signature.md). A hash tree covers the archive up to some length, and a
// statement gives its root, a digest of the tree's new nodes, and the trailer. So every byte is signed:
//
//   | sections ... | nodes of the tree | statement, signature | trailer |
//   0            length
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

inline constexpr SectionType kSignerSection = section_type("skey");
inline constexpr SectionType kNodesSection = section_type("hash");
inline constexpr SectionType kSignatureSection = section_type("sign");

constexpr bool is_part_of_signature(SectionType type) {
  return type == kSignerSection || type == kNodesSection || type == kSignatureSection;
}

using TreeHash = std::array<char, 32>;

inline constexpr std::size_t kSignedBlockSize = 4096;
inline constexpr std::size_t kNodeEntries = 128;

/// A node of level 0 has the hashes of blocks. In a higher one, each hash is followed by the offset of its node.
constexpr std::size_t entry_size(unsigned level) { return sizeof(TreeHash) + (level == 0 ? 0 : sizeof(std::uint64_t)); }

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

struct Statement {
  std::uint32_t generation = 0;
  std::uint64_t length = 0;  ///< What the tree covers. The new nodes go from there to the signature's section.
  TreeHash root{};           ///< Of the last of those nodes.
  TreeHash nodes{};          ///< Of all their sections.
  std::string trailer;       ///< Its kTrailerSize bytes.

  /// Lines of fixed widths, so that the trailer's place is known before it is signed.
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

inline constexpr std::size_t kStatementSize = 419;
inline constexpr std::size_t kSignatureSize = kFrameSize + kStatementSize + sizeof(Minisig);

/// The section with its frame, and the trailer after it, for the place `offset`.
std::string encode_signed_end(const Signature& signature, std::uint64_t offset);

/// `bytes` are the kSignatureSize at `offset`. Gives nothing unless they start with a valid frame of a signature, and
/// throws unless they are then just what encode_signed_end() writes there. It verifies no signature.
std::optional<Signature> decode_signature(std::string_view bytes, std::uint64_t offset);

}  // namespace vfarch::format
