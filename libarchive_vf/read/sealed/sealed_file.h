#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "format/container/sealed.h"
#include "read/container/trailers.h"

namespace vfarch::read {

/// Where the commits of a sealed archive end.
struct SealedEnd {
  std::uint64_t blocks = 0;  ///< Up to the last sound one that ends a commit. 0 if there is none.
  Tail tail = Tail::none;

  std::uint64_t size() const { return format::end_of_blocks(blocks); }
};

/// What can be read of a sealed archive without a key. It tells accidents, and not forgeries. Thread-safe.
class SealedFile {
 public:
  /// Nothing if `source` is no sealed archive. Throws if it is one, and all copies of its keys area are lost.
  static std::optional<SealedFile> open(const std::shared_ptr<const io::ByteSource>& source);

  SealedFile(std::shared_ptr<const io::ByteSource> source, format::KeysArea area, std::uint64_t area_offset)
      : source_(std::move(source)), area_(std::move(area)), area_offset_(area_offset) {}

  const std::shared_ptr<const io::ByteSource>& source() const { return source_; }
  const std::string& name() const { return source_->name(); }

  /// The first sound copy, and where that is.
  const format::KeysArea& area() const { return area_; }
  std::uint64_t area_offset() const { return area_offset_; }

  /// Empty where the file has none, or the disk fails.
  std::string read(io::Range range) const;

  /// How many blocks the file has, one that is cut short included.
  std::uint64_t block_count() const;

  /// Gives the blocks from `first` up to `end` in order. Bytes that cannot be read are missing from them.
  void for_each_block(std::uint64_t first, std::uint64_t end,
                      const std::function<void(std::uint64_t number, std::string_view block)>& visit) const;

  bool is_sound(std::uint64_t number, std::string_view block) const {
    return format::is_sound_block(block, number, area_.file_id);
  }

  /// It reads backwards from the file's end, as far as it must.
  SealedEnd find_end() const;

  /// "the N bytes after the last commit are ...", for an end that has a tail.
  std::string describe_tail(const SealedEnd& end) const;

  /// Lets a source at a URL know the archive by its first so many blocks.
  void announce_marks(std::uint64_t blocks) const;

 private:
  std::shared_ptr<const io::ByteSource> source_;
  format::KeysArea area_;
  std::uint64_t area_offset_;
};

/// Where the blocks from `first` up to `end` are, with any copy of the keys area between them.
inline io::Range range_of_blocks(std::uint64_t first, std::uint64_t end) {
  return {format::block_offset(first), format::end_of_blocks(end) - format::block_offset(first)};
}

/// The bytes that tell a file whose last block is the one before `end` from every other.
inline io::Range mark_of_blocks(std::uint64_t end) {
  return {format::end_of_blocks(end) - format::kBlockMarkSize, format::kBlockMarkSize};
}

}  // namespace vfarch::read
