#pragma once

// Finds long stretches of input that the archive holds already, so that they are stored once, however far apart they
// are.
//
// There are two kinds. A *repeat* is a passage that occurred earlier in the content stream; it becomes an extent that
// points there. A *run* is one pattern over and over; the pattern is stored once, under a periodic extent. Either must
// be at least PackPlan::min_repeat bytes long. All other bytes are *literal*, and are appended to the stream.
//
// A rolling hash goes over the input, and each place where its value is small enough is an *anchor*. That depends only
// on the bytes just before the place, so two copies of a passage have the same anchors. A table maps a hash of the
// *window*, the bytes that end at an anchor, to where that window was last seen. On a hit, the two places are compared
// byte by byte, backwards and forwards, so a false hit costs only time. A run of a short pattern may hold no anchor at
// all, so such runs are probed for at fixed intervals.

#include <cstdint>
#include <vector>

#include "format/catalog/records.h"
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
  std::vector<format::Extent> extents_;  ///< From offset 0 on, without a gap. None is empty.
};

/// For one thread.
class RepeatFinder {
 public:
  RepeatFinder(StreamWriter& stream, const PackPlan& plan);

  /// Takes the next bytes of the file that `extents` describes. The extents of a file that `is_growing` are written
  /// again at each checkpoint, so the more it has, the longer a repeat must be.
  void add(std::string_view block, ExtentList& extents, bool is_growing = false);

  /// Reads a part of the stream that an earlier pack wrote, and records its anchors, so that repeats of it are found.
  void learn(std::uint64_t offset, std::uint64_t length);

  /// How many of `bytes` equal those of `extent` from `offset` on, where the extent is taken to go on for ever.
  std::size_t common_prefix(const format::Extent& extent, std::uint64_t offset, std::string_view bytes);

  /// How many of the last `bytes` equal those before `offset` in the stream.
  std::size_t common_suffix(std::uint64_t offset, std::string_view bytes);

  /// Whether it has passed over bytes of the archive that are damaged.
  bool has_met_damage() const { return has_met_damage_; }

 private:
  class Block;

  /// Records an anchor for the window that ends at `offset` in the stream. Returns where a window with the same hash
  /// ended before, or 0.
  std::uint64_t exchange_anchor(std::string_view window, std::uint64_t offset);

  /// Fills the start of `scratch_`. False where the archive is damaged, which must not cost the new bytes.
  bool read_back(const format::Extent& extent, std::uint64_t offset, std::size_t size);

  StreamWriter& stream_;
  const std::uint32_t min_length_;
  const std::uint32_t window_;
  const std::uint64_t anchor_limit_;
  const unsigned table_bits_;
  std::unique_ptr<std::uint64_t[], void (*)(void*)> table_;
  std::string scratch_;
  bool has_met_damage_ = false;
};

}  // namespace vfarch::packing
