#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "keys/archive_key.h"
#include "read/sealed/sealed_file.h"
#include "vfarch/archive.h"

namespace vfarch::read {

/// A sealed archive, and the key that opens it.
struct Unlocked {
  /// Throws if `keys` has no key or a wrong one.
  static Unlocked of(SealedFile file, const Keys& keys);

  /// The inner archive's size, if so many blocks are all of it.
  std::uint64_t inner_size(std::uint64_t blocks) const;

  SealedFile file;
  keys::Access access;
  /// Unless empty: is told of each block that is read and fails its checksum. One that opens all the same is used.
  std::function<void(std::uint64_t number)> on_flaw = {};
};

/// Opens the blocks from `first` up to `end`, and gives `take` the data of each. Throws a damaged Error for one that
/// fails.
void open_blocks(const Unlocked& archive, std::uint64_t first, std::uint64_t end,
                 const std::function<void(std::uint64_t number, std::string_view data, std::size_t used)>& take);

/// The cause in that Error.
std::string changed_block(std::uint64_t number);

/// Copies what a block's data and a read of `buffer` at `offset` have in common.
void copy_from_block(std::uint64_t number, std::string_view data, std::uint64_t offset, std::span<char> buffer);

/// Passes on to `source` what will be needed of the inner archive in its first so many blocks.
void prepare_blocks(const io::ByteSource& source, const io::Needs& needs, std::uint64_t blocks);

/// The inner archive. It gives only bytes that a holder of the key has sealed for that place. Thread-safe.
class SealedSource final : public io::ByteSource {
 public:
  SealedSource(Unlocked archive, const SealedEnd& end)
      : archive_(std::move(archive)), end_(end), size_(archive_.inner_size(end.blocks)) {}

  const std::string& name() const override { return archive_.file.name(); }
  std::uint64_t size() const override { return size_; }
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override;

  std::uint64_t window(io::Need need) const override { return archive_.file.source()->window(need); }
  void prepare(const io::Needs& needs) const override;
  io::SourceTraits traits() const override;

  const Unlocked& archive() const { return archive_; }
  const SealedEnd& end() const { return end_; }

 private:
  /// A block of which a read has used only a part. The next read often wants more of it.
  struct Kept {
    std::mutex mutex;
    std::uint64_t number = UINT64_MAX;
    std::string data;
  };

  bool copy_kept(std::uint64_t number, std::uint64_t offset, std::span<char> buffer) const;

  const Unlocked archive_;
  const SealedEnd end_;
  const std::uint64_t size_;
  mutable std::array<Kept, 128> kept_;  ///< Each block has the one place that its number gives it.
};

/// The inner archive up to its last commit if `source` is sealed, and else `source` itself. `warn` is told of damaged
/// keys.
std::shared_ptr<const io::ByteSource> unsealed(std::shared_ptr<const io::ByteSource> source, const Keys& keys,
                                               const WarningHandler& warn);

}  // namespace vfarch::read
