#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace vfarch::io {

/// Bytes that come front to back, in blocks of any size. A view lasts until the next call other than skip(). All calls
/// that fetch bytes throw Error. For one thread.
class BlockStream {
 public:
  virtual ~BlockStream() = default;

  /// The bytes that come next, without taking them: at least `size`, unless the stream ends first.
  std::string_view peek(std::size_t size = 1) {
    if (ahead_.size() < size) gather(size);
    return ahead_;
  }

  /// Takes `size` of the bytes that peek() gave.
  void skip(std::size_t size) {
    ahead_.remove_prefix(size);
    position_ += size;
  }

  /// Takes the next block. It is empty only at the end.
  std::string_view next() {
    const std::string_view block = peek();
    skip(block.size());
    return block;
  }

  /// Fills `buffer`, unless the stream ends first, and returns how many bytes it took.
  std::size_t read(std::span<char> buffer);

  /// Takes and drops `size` bytes, unless the stream ends first, and returns how many.
  std::uint64_t discard(std::uint64_t size = UINT64_MAX);

  /// Takes and drops the zeros that come next, and returns how many.
  std::uint64_t discard_zeros();

  /// How many bytes have been taken.
  std::uint64_t position() const { return position_; }

 private:
  /// The next block, which must last until the next call. An empty one is the end, and the last call.
  virtual std::string_view produce() = 0;

  void gather(std::size_t size);

  std::string_view ahead_;
  std::string joined_;  ///< Holds `ahead_` when that spans blocks.
  std::uint64_t position_ = 0;
  bool is_joined_ = false;
  bool ended_ = false;
};

/// The size of the blocks that our own streams give.
inline constexpr std::size_t kStreamBlockSize = 128U << 10;

/// What `read` puts into the buffer, call after call, until it returns 0.
std::unique_ptr<BlockStream> stream_from(std::function<std::size_t(std::span<char> buffer)> read);

/// The bytes of a file or pipe, from where it stands. The descriptor must outlive the stream.
std::unique_ptr<BlockStream> stream_file(int descriptor, const std::string& name);

}  // namespace vfarch::io
