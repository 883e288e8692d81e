#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "keys/scratch_file.h"
#include "read/signed/signed_source.h"

namespace vfarch::packing {

/// The hash tree of a growing archive. It holds only what lies to the right of the nodes that are full and written.
class TreeBuilder {
 public:
  /// Writes a node, and returns its offset. It must pass what it writes to add().
  using NodeWriter = std::function<std::uint64_t(std::string_view node)>;

  /// Goes on from a signed archive's tree, and takes in all its bytes that the tree does not cover.
  void resume(const read::SignedSource& archive);

  void add(std::string_view bytes);

  /// Passes over bytes that the tree is not to cover. They must reach the end of a block, or there are none.
  void skip(std::uint64_t size);

  std::uint64_t size() const { return size_; }

  /// Writes the nodes that the tree over size() bytes has and no earlier one had, the root last. Returns its hash.
  format::TreeHash write_nodes(const NodeWriter& write);

 private:
  void add_from(const read::ArchiveFile& file, std::uint64_t end);
  void end_block(std::string_view covered);

  std::uint64_t size_ = 0;
  /// The oldest entries of blocks, for whole nodes, when they would take much memory. Hashes of plain blocks would
  /// confirm guesses at an encrypted archive.
  std::unique_ptr<keys::ScratchFile> spilled_;
  std::uint64_t spilled_size_ = 0;
  std::string blocks_;             ///< The entries after those.
  std::uint16_t begin_ = 0;        ///< Where the covered bytes start in the last block, which is not full.
  std::string rest_;               ///< Those bytes.
  std::vector<std::string> open_;  ///< For each level from 1 on: the final entries that are in no full node yet.
};

}  // namespace vfarch::packing
