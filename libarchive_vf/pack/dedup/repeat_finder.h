#pragma once

#include <cstdint>
#include <vector>

#include "format/records.h"
#include "pack/encode/stream_writer.h"

namespace vfarch::packing {

/// The extents of one file, as they are found.
class ExtentList {
 public:
  /// Appends `extent`, whatever its offset, and joins it to the last where it continues that.
  void add(format::Extent extent);

  /// Makes the last extent longer.
  void lengthen(std::uint64_t more) { extents_.back().length += more; }

  std::uint64_t size() const { return extents_.empty() ? 0 : extents_.back().end(); }
  const std::vector<format::Extent>& extents() const { return extents_; }

 private:
  std::vector<format::Extent> extents_;
};

/// Turns long repeats and runs into extents, and appends the rest to the content stream. Anchors, chosen by content,
/// only suggest where a passage was before: every byte of it is compared. For one thread.
class RepeatFinder {
 public:
  RepeatFinder(StreamWriter& stream, const PackPlan& plan);

  /// Takes the next bytes of the file that `extents` describes.
  void add(std::string_view block, ExtentList& extents);

  /// Makes a part of the stream that an earlier pack wrote findable.
  void learn(std::uint64_t offset, std::uint64_t length);

  /// How many of `bytes` equal those of `extent` from `offset` on, where the extent is taken to go on for ever.
  std::size_t common_prefix(const format::Extent& extent, std::uint64_t offset, std::string_view bytes);

 private:
  class Block;

  /// Records an anchor for the window that ends at `offset` in the stream, and returns its last place, or 0.
  std::uint64_t exchange_anchor(std::string_view window, std::uint64_t offset);

  /// How many of the last `bytes` equal those before `offset` in the stream.
  std::size_t common_suffix(std::uint64_t offset, std::string_view bytes);

  StreamWriter& stream_;
  const std::uint32_t min_length_;
  const std::uint32_t window_;
  const std::uint64_t anchor_limit_;
  const unsigned table_bits_;
  std::unique_ptr<std::uint64_t[], void (*)(void*)> table_;
  std::string scratch_;
};

}  // namespace vfarch::packing
