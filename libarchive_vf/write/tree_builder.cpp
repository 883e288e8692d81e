// Builds the hash tree from the left. A node is *final* once it is full and all below it is. Final nodes are written
// once, with the next signature, and later trees point back at them. The last node of each level is written again with
// every signature.

#include "write/tree_builder.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace vfarch::packing {
namespace {

using format::kNodeEntries;
using format::kSignedBlockSize;

constexpr std::size_t kLeafSize = kNodeEntries * format::entry_size(0);

/// Those of 128 MiB of an archive.
constexpr std::size_t kMostHashesHeld = 256 * kLeafSize;
constexpr std::uint64_t kHashedPiece = 1U << 20;
constexpr std::string_view kScratchName = "a temporary file for the signature";

/// Takes the entries of all full nodes from the front of `entries`.
std::string take_full_nodes(std::string& entries, unsigned level) {
  std::string full = entries.substr(0, entries.size() - entries.size() % (kNodeEntries * format::entry_size(level)));
  entries.erase(0, full.size());
  return full;
}

void put_block(std::string& entries, std::uint16_t begin, std::string_view covered) {
  format::BlockEntry{keys::tree_hash(keys::Hashed::block, covered), begin,
                     static_cast<std::uint16_t>(begin + covered.size())}
      .put_to(entries);
}

}  // namespace

void TreeBuilder::resume(const read::SignedSource& archive) {
  assert(size_ == 0);
  const format::TreeShape& shape = archive.shape();
  open_.resize(shape.top() + 2);
  for (unsigned level = 0; level < open_.size(); ++level) {
    const std::uint64_t count = shape.final_entries(level);
    for (std::uint64_t number = count - count % kNodeEntries; number < count; ++number) {
      (level == 0 ? blocks_ : open_[level]) += archive.entry(level, number);
    }
  }
  if (const std::size_t rest = shape.length % kSignedBlockSize; rest != 0) {
    begin_ = format::BlockEntry::decode(archive.entry(0, shape.final_entries(0)), rest).begin;
  }
  size_ = shape.final_entries(0) * kSignedBlockSize + begin_;
  const read::ArchiveFile file({std::shared_ptr<void>(), &archive});
  add_from(file, archive.end().parity().offset);
  skip(archive.end().parity().size);
  add_from(file, archive.size());
}

void TreeBuilder::add_from(const read::ArchiveFile& file, std::uint64_t end) {
  while (size_ < end) add(file.read(size_, std::min(kHashedPiece, end - size_)));
}

void TreeBuilder::add(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::string_view part = bytes.substr(0, kSignedBlockSize - size_ % kSignedBlockSize);
    bytes.remove_prefix(part.size());
    size_ += part.size();
    if (part.size() < kSignedBlockSize) rest_ += part;
    if (size_ % kSignedBlockSize == 0) end_block(part.size() < kSignedBlockSize ? rest_ : part);
  }
}

void TreeBuilder::skip(std::uint64_t size) {
  if (size == 0) return;
  const std::uint64_t first = size_ / kSignedBlockSize;
  size_ += size;
  assert(size_ / kSignedBlockSize > first);
  for (std::uint64_t block = first; block < size_ / kSignedBlockSize; ++block) end_block(rest_);
  begin_ = static_cast<std::uint16_t>(size_ % kSignedBlockSize);
}

void TreeBuilder::end_block(std::string_view covered) {
  put_block(blocks_, std::exchange(begin_, 0), covered);
  rest_.clear();
  if (blocks_.size() % kMostHashesHeld != 0) return;
  if (!spilled_) spilled_ = std::make_unique<keys::ScratchFile>(kScratchName);
  spilled_->write_at(spilled_size_, blocks_);
  spilled_size_ += blocks_.size();
  blocks_.clear();
}

format::TreeHash TreeBuilder::write_nodes(const NodeWriter& write) {
  // What is written comes back to add(), so all that belongs to this tree is set aside first.
  const unsigned top = format::TreeShape{size_}.top();
  const std::unique_ptr<keys::ScratchFile> spilled = std::move(spilled_);
  const std::uint64_t spilled_size = std::exchange(spilled_size_, 0);
  std::string full = take_full_nodes(blocks_, 0);
  // The entries of the level's last node, unless that is final. A later tree writes such a node again.
  std::string last = blocks_;
  if (size_ % kSignedBlockSize != 0) put_block(last, begin_, rest_);

  format::TreeHash hash{};
  const auto entry_for = [&](std::string_view node) {
    hash = keys::tree_hash(keys::Hashed::node, node);
    std::string entry(keys::view_of(hash));
    format::put<std::uint64_t>(entry, write(node));
    return entry;
  };
  open_.resize(std::max<std::size_t>(open_.size(), top + 2));
  std::string leaf(kLeafSize, '\0');
  for (std::uint64_t offset = 0; offset < spilled_size; offset += kLeafSize) {
    if (spilled->read_at(offset, leaf) != kLeafSize) io::fail(kScratchName, "read");
    open_[1] += entry_for(leaf);
  }
  for (unsigned level = 0;; ++level) {
    const std::size_t node_size = kNodeEntries * format::entry_size(level);
    for (std::size_t at = 0; at < full.size(); at += node_size)
      open_[level + 1] += entry_for(std::string_view(full).substr(at, node_size));
    const std::string above = last.empty() ? "" : entry_for(last);
    if (level == top) return hash;
    full = take_full_nodes(open_[level + 1], level + 1);
    last = open_[level + 1] + above;
  }
}

}  // namespace vfarch::packing
