// Verifies an archive's bytes as they are read, as dm-verity does a disk's. A read takes whole blocks, hashes them, and
// compares with their node of the tree, which was itself compared with its parent, and so on up to the signed root.
// What is returned is the very copy that was hashed, so bytes that change under the reader are caught too.
//
// The tree cannot cover its own newest nodes. Those are read as bytes of the archive only by a check, a copy or the
// next signer, and the statement has one digest for them all.

#include "read/signed/signed_source.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include <fmt/format.h>

#include "io/remote_module.h"

namespace vfarch::read {
namespace {

using format::kNodeEntries;
using format::kSignedBlockSize;
using format::TreeHash;

constexpr std::uint64_t kBytesPerLeaf = kNodeEntries * kSignedBlockSize;

/// 9 MiB of these cover 1 GiB of an archive.
constexpr std::uint64_t kMostLeaves = 2048;
constexpr std::size_t kBranches = 257;
constexpr std::size_t kEdges = 61;

/// So much is read and hashed at once, which stays in the processor's cache.
constexpr std::uint64_t kMostAtOnce = 128U << 10;
static_assert(kBytesPerLeaf % kMostAtOnce == 0);

void expect_hash(keys::Hashed kind, std::string_view bytes, const char* expected, std::uint64_t offset) {
  if (std::memcmp(keys::tree_hash(kind, bytes).data(), expected, sizeof(TreeHash)) == 0) return;
  format::damaged(fmt::format("the bytes from {} to {} are not those that were signed", offset, offset + bytes.size()));
}

std::uint64_t offset_in(const std::string& entry) { return format::load<std::uint64_t>(&entry[sizeof(TreeHash)]); }

}  // namespace

std::shared_ptr<const std::string> SignedSource::Slots::find(std::uint64_t number) const {
  const std::lock_guard lock(mutex_);
  const auto& slot = slots_[number % slots_.size()];
  return slot.first == number ? slot.second : nullptr;
}

std::shared_ptr<const std::string> SignedSource::Slots::keep(std::uint64_t number, std::string bytes) {
  auto kept = std::make_shared<const std::string>(std::move(bytes));
  const std::lock_guard lock(mutex_);
  slots_[number % slots_.size()] = {number, kept};
  return kept;
}

SignedSource::SignedSource(std::shared_ptr<const io::ByteSource> unverified, const SignedEnd& end,
                           const keys::PublicKey& key, UnsignedParity parity)
    : file_(std::move(unverified)),
      end_(end),
      key_(key),
      shape_{end.signature.statement.length},
      parity_(parity),
      leaves_(std::min(shape_.entries(1), kMostLeaves)),
      branches_(kBranches),
      edges_(kEdges) {}

std::string SignedSource::entry(unsigned level, std::uint64_t number) const {
  if (level > shape_.top()) {
    std::string root(keys::view_of(end_.signature.statement.root));
    format::put<std::uint64_t>(root, end_.offset() - shape_.node_size(shape_.top(), 0));
    return root;
  }
  return node(level, number / kNodeEntries)
      ->substr(number % kNodeEntries * format::entry_size(level), format::entry_size(level));
}

std::shared_ptr<const std::string> SignedSource::node(unsigned level, std::uint64_t number) const {
  constexpr std::uint64_t kMoreThanAnyLevel = 16;
  Slots& slots = level == 0 ? leaves_ : branches_;
  const std::uint64_t name = level == 0 ? number : number * kMoreThanAnyLevel + level;
  if (auto found = slots.find(name)) return found;
  const std::string above = entry(level + 1, number);
  const io::Range place{offset_in(above), shape_.node_size(level, number)};
  format::require(place.offset <= end_.offset() - place.size && place.size <= end_.offset(),
                  "a node of its hash tree lies after the signature");
  file_.will_need(io::Need::planned, [&](io::Needs& needs) { needs.ranges = {place}; });
  std::string bytes = file_.read(place.offset, place.size);
  expect_hash(keys::Hashed::node, bytes, above.data(), place.offset);
  return slots.keep(name, std::move(bytes));
}

io::Range SignedSource::place_of_leaf(std::uint64_t number) const {
  return leaves_.find(number) ? io::Range() : io::Range{offset_in(entry(1, number)), shape_.node_size(0, number)};
}

std::size_t SignedSource::read_at(std::uint64_t offset, std::span<char> buffer) const {
  if (offset >= size()) return 0;
  buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), size() - offset));
  for (std::span<char> rest = buffer; !rest.empty();) {
    const std::size_t done = offset < shape_.length   ? read_tree_part(offset, rest)
                             : offset < end_.offset() ? read_nodes_part(offset, rest)
                                                      : read_last_part(offset, rest);
    offset += done;
    rest = rest.subspan(done);
  }
  return buffer.size();
}

std::size_t SignedSource::read_tree_part(std::uint64_t offset, std::span<char> out) const {
  const std::uint64_t first = offset / kSignedBlockSize;
  const std::uint64_t begin = first * kSignedBlockSize;
  if (const auto edge = edges_.find(first)) return edge->copy(out.data(), out.size(), offset - begin);

  const std::uint64_t end = std::min({format::divide_up(offset + out.size(), kSignedBlockSize) * kSignedBlockSize,
                                      (offset / kMostAtOnce + 1) * kMostAtOnce, shape_.length});
  // The node is asked for first, so that a server sends it while the blocks are waited for.
  file_.will_need(io::Need::planned, [&](io::Needs& needs) { needs.ranges = {place_of_leaf(first / kNodeEntries)}; });
  const auto buffer = format::make_array<char>(end - begin);
  file_.read(begin, {buffer.get(), end - begin});
  const std::string_view bytes(buffer.get(), end - begin);
  const std::shared_ptr<const std::string> leaf = node(0, first / kNodeEntries);
  std::uint64_t block = first;
  for (std::size_t at = 0; at < bytes.size(); at += kSignedBlockSize, ++block) {
    const std::size_t size = std::min(kSignedBlockSize, bytes.size() - at);
    const auto entry =
        format::BlockEntry::decode(std::string_view(*leaf).substr(block % kNodeEntries * format::entry_size(0)), size);
    expect_hash(keys::Hashed::block, bytes.substr(at + entry.begin, entry.end - entry.begin), entry.hash.data(),
                begin + at + entry.begin);
    if (parity_ == UnsignedParity::as_it_is) continue;
    std::fill_n(buffer.get() + at, entry.begin, '\0');
    std::fill_n(buffer.get() + at + entry.end, size - entry.end, '\0');
  }
  if (offset + out.size() < end)
    edges_.keep(block - 1, std::string(bytes.substr((block - 1 - first) * kSignedBlockSize)));
  return bytes.copy(out.data(), out.size(), offset - begin);
}

std::size_t SignedSource::read_nodes_part(std::uint64_t offset, std::span<char> out) const {
  const std::uint64_t number = (offset - shape_.length) / kSignedBlockSize;
  const std::uint64_t begin = shape_.length + number * kSignedBlockSize;
  const TreeHash& expected = hashes_of_nodes_part().at(number);
  const std::string bytes = file_.read(begin, std::min<std::uint64_t>(kSignedBlockSize, end_.offset() - begin));
  expect_hash(keys::Hashed::block, bytes, expected.data(), begin);
  return bytes.copy(out.data(), out.size(), offset - begin);
}

/// The signature and the trailer are made from what was verified, and never read again.
std::size_t SignedSource::read_last_part(std::uint64_t offset, std::span<char> out) const {
  const io::Range parity = end_.parity();
  if (offset < parity.offset)
    return format::encode_signature(end_.signature).copy(out.data(), out.size(), offset - end_.offset());
  if (offset >= parity.end())
    return end_.signature.statement.trailer.copy(out.data(), out.size(), offset - parity.end());
  out = out.first(std::min<std::uint64_t>(out.size(), parity.end() - offset));
  if (parity_ == UnsignedParity::as_it_is) {
    file_.read(offset, out);
  } else {
    std::ranges::fill(out, '\0');
  }
  return out.size();
}

const std::vector<TreeHash>& SignedSource::hashes_of_nodes_part() const {
  const std::lock_guard lock(nodes_part_mutex_);
  if (!nodes_part_.empty()) return nodes_part_;
  std::vector<TreeHash> hashes;
  for (std::uint64_t offset = shape_.length; offset < end_.offset(); offset += kMostAtOnce) {
    file_.will_need(io::Need::planned, [&](io::Needs& needs) {
      needs.ranges = {{offset, std::min(window(io::Need::planned), end_.offset() - offset)}};
    });
    const std::string bytes = file_.read(offset, std::min(kMostAtOnce, end_.offset() - offset));
    for (std::size_t at = 0; at < bytes.size(); at += kSignedBlockSize) {
      hashes.push_back(keys::tree_hash(keys::Hashed::block, std::string_view(bytes).substr(at, kSignedBlockSize)));
    }
  }
  const std::string_view all(reinterpret_cast<const char*>(hashes.data()), hashes.size() * sizeof(TreeHash));
  if (keys::tree_hash(keys::Hashed::sections, all) != end_.signature.statement.nodes) {
    format::damaged(fmt::format("the hash tree from byte {} on is not the one that was signed", shape_.length));
  }
  nodes_part_ = std::move(hashes);
  return nodes_part_;
}

void SignedSource::add_leaves(std::span<const io::Range> ranges, std::vector<io::Range>& all) const {
  for (const io::Range range : ranges) {
    if (range.size == 0 || range.offset >= shape_.length) continue;
    const std::uint64_t last = range.offset + std::min(range.size, shape_.length - range.offset) - 1;
    for (std::uint64_t leaf = range.offset / kBytesPerLeaf; leaf <= last / kBytesPerLeaf; ++leaf)
      all.push_back(place_of_leaf(leaf));
  }
}

void SignedSource::prepare(const io::Needs& needs) const {
  // A source that fetches does so in blocks of its own, which are whole signed ones.
  static_assert(io::kBlockSize % kSignedBlockSize == 0);
  unverified()->prepare(needs);
  file_.will_need(io::Need::planned, [&](io::Needs& leaves) {
    try {
      add_leaves(needs.ranges, leaves.ranges);
      add_leaves(needs.guesses, leaves.guesses);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;  // That is for the read that needs the node to report.
    }
  });
}

io::SourceTraits SignedSource::traits() const {
  io::SourceTraits traits = unverified()->traits();
  traits.memory += leaves_.count() * kNodeEntries * format::entry_size(0);
  return traits;
}

void SignedSource::announce_tables() const {
  will_need(io::Need::planned, [&](io::Needs& needs) {
    const std::uint64_t tail = std::min(shape_.length, io::kTailSize);
    // As much as was fetched of the archive's end, if the nodes have taken more than a little of that.
    if (size() - shape_.length > io::kTailSize / 8) needs.guesses = {{shape_.length - tail, tail}};
  });
}

}  // namespace vfarch::read
