#pragma once

#include <exception>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

struct archive;

namespace vfarch::tree {

struct FreeLibarchive {
  void operator()(archive* handle) const;
};
using Libarchive = std::unique_ptr<archive, FreeLibarchive>;

/// Bytes in blocks of any size.
class BlockStream {
 public:
  virtual ~BlockStream() = default;

  /// The next block, which lasts until the next call, or nothing at the end. Throws Error.
  std::string_view next() { return peeked_.empty() ? produce() : std::exchange(peeked_, {}); }

  /// The block that next() will give.
  std::string_view peek() { return peeked_ = next(); }

 private:
  virtual std::string_view produce() = 0;

  std::string_view peeked_;
};

/// The bytes of a file or pipe, from where it stands.
std::unique_ptr<BlockStream> stream_file(int descriptor, const std::string& name);

/// What `stream` decompresses to, or the same bytes if it is not compressed. Read to its end, it has checked the
/// compression's own checksums and end mark.
std::unique_ptr<BlockStream> decompress(std::unique_ptr<BlockStream> stream, const std::string& name);

/// Lets libarchive read a BlockStream, and carries the stream's exceptions across it.
class LibarchiveFeed {
 public:
  explicit LibarchiveFeed(BlockStream& stream) : stream_(stream) {}

  /// Returns libarchive's status.
  int open(archive* handle);

  /// Whether the stream has thrown.
  bool failed() const { return failure_ != nullptr; }

  /// Throws what made a call to libarchive fail: the stream's Error, or else one with libarchive's words.
  [[noreturn]] void fail(archive* handle, std::string_view name) const;

 private:
  BlockStream& stream_;
  std::exception_ptr failure_;
};

}  // namespace vfarch::tree
