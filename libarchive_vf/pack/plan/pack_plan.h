#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "format/container/features.h"
#include "grammar/blocked.h"
#include "grammar/compact/parse.h"
#include "grammar/train.h"
#include "pack/plan/settings.h"
#include "write/settings.h"

namespace vfarch::packing {

/// Where segments are copied and nothing is compressed: the cache for each input, and the cap for the lists of files.
inline constexpr std::uint64_t kCacheForCopying = 64U << 20;
inline constexpr std::uint64_t kListMemoryForCopying = 224U << 20;

/// Every parameter of one pack. Only `threads` and `list_memory` depend on the machine, and the archive's bytes do not
/// depend on them.
struct PackPlan {
  unsigned threads = 1;

  format::Features features = 0;  ///< Those that segments may use.
  bool compact = false;           ///< The coding; otherwise codewords have fixed widths.
  /// Whether logs get their filter. It makes a search for a number much slower, so the fast levels do without.
  bool filters_numbers = false;

  Method method = Method::blocked;
  grammar::BlockedSettings blocked;
  grammar::CompactEffort effort = grammar::CompactEffort::quick;
  std::size_t compact_size = 0;  ///< The longest compact segment, unless blocked.segment_size is set.
  std::uint32_t stride = 0;      ///< With the compact coding, 0 lets each segment choose.
  std::size_t chunk_size = 0;    ///< The content that one thread takes at a time. No segment crosses a chunk's end.

  std::uint32_t max_phrases = 0;  ///< In a dictionary; 0 for no dictionary.
  std::size_t sample_size = 0;
  std::uint32_t min_count = 0;    ///< See grammar::Training.
  std::size_t window_chunks = 0;  ///< How far a stream is read ahead to train on it.

  std::uint32_t min_repeat = 0;  ///< The shortest passage or run that becomes an extent.
  unsigned anchor_bits = 0;      ///< The table of repeats has 2^this slots.

  std::uint64_t list_memory = 0;  ///< The cap for the lists of files, which spill to disk beyond it. 0 is none.
  std::size_t window_files = 0;   ///< So many files are sorted and grouped at a time.
  bool tries_orders = false;      ///< See arrange_files().

  grammar::Training training(std::uint64_t input_size) const {
    return {input_size, max_phrases, blocked.width, min_count, threads};
  }
};

/// For a tar, whose members cannot be counted in advance.
inline constexpr std::uint64_t kUnknownInodes = UINT32_MAX;

/// The level's parameters, cut down until they fit the cap on memory beside the lists of `inodes`. Throws if they
/// cannot. `streaming` says that the input cannot be sampled in advance. An append gives the features that it inherits.
PackPlan make_plan(const Encoding& options, std::uint64_t inodes, bool streaming,
                   std::optional<format::Features> inherited = std::nullopt);

/// The zstd level for the catalog and for dictionaries.
int zstd_level(const Encoding& options);

/// What a MemberWindow may take. Its runs of one kind are then several chunks long.
inline std::uint64_t member_window_size(std::uint64_t cap) {
  constexpr std::uint64_t kUsual = 32U << 20;
  return cap == 0 ? kUsual : std::clamp<std::uint64_t>(cap / 16, 1U << 20, kUsual);
}

/// PackPlan::list_memory for the time before there is a plan.
inline std::uint64_t first_list_memory(std::uint64_t cap) { return cap / 8; }

/// The size of the cache for the previous generation's catalog.
std::uint64_t catalog_cache_size(const Encoding& options);

}  // namespace vfarch::packing
