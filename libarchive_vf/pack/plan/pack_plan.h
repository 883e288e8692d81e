#pragma once

#include <array>
#include <cstdint>

#include "format/features.h"
#include "grammar/blocked.h"
#include "grammar/compact/parse.h"
#include "grammar/train.h"
#include "vfarch/pack.h"

namespace vfarch::packing {

/// The size of the cache for segments that the packer reads back, to compare a repeat with its first occurrence.
inline constexpr std::uint64_t kReadBackCache = 8U << 20;

/// Every parameter of one pack. Only `threads` depends on the machine, and the archive's bytes do not depend on it.
struct PackPlan {
  unsigned threads = 1;

  format::Features features = 0;  ///< Those that segments may use.
  bool compact = false;           ///< The coding; otherwise codewords have fixed widths.
  /// Whether logs get their filter. It makes a search for a number much slower, so the fast levels do without.
  bool filters_numbers = false;

  Method method = Method::blocked;
  grammar::BlockedSettings blocked;
  std::vector<grammar::ParseEffort> passes;  ///< Over each compact segment.
  std::size_t compact_size = 0;              ///< The longest compact segment, unless blocked.segment_size is set.
  std::uint32_t stride = 0;                  ///< With the compact coding, 0 lets each segment choose.
  std::size_t chunk_size = 0;  ///< The content that one thread takes at a time. No segment crosses a chunk's end.

  std::uint32_t max_phrases = 0;  ///< In a dictionary; 0 for no dictionary.
  std::size_t sample_size = 0;
  std::uint32_t min_count = 0;    ///< See grammar::Training.
  std::size_t window_chunks = 0;  ///< How far a stream is read ahead to train on it.

  std::uint32_t min_repeat = 0;  ///< The shortest passage or run that becomes an extent.
  unsigned anchor_bits = 0;      ///< The table of repeats has 2^this slots.

  grammar::Training training(std::uint64_t input_size) const {
    return {input_size, max_phrases, blocked.width, min_count, threads};
  }
};

/// Throws invalid_argument for options that are out of range.
void check_options(const PackOptions& options);

/// The level's parameters, cut down until they fit memory_cap() beside a catalog of `inodes`. Throws if they cannot.
/// `streaming` says that the input cannot be sampled in advance. An append gives the features that it inherits.
PackPlan make_plan(const PackOptions& options, std::uint64_t inodes, bool streaming,
                   std::optional<format::Features> inherited = std::nullopt);

/// The zstd level for the catalog and for dictionaries.
int zstd_level(const PackOptions& options);

/// For the few small pages of tables that `vfarch index` writes.
inline constexpr int kIndexZstdLevel = 9;

/// Every level at which tables are written, the commonest first. A repair tries each.
inline constexpr std::array kZstdLevels{6, 1, 17, kIndexZstdLevel};

/// Throws if the process has outgrown options.memory. The plan allows for all else, so the cause is a catalog whose
/// size could not be known in advance, as with a tar.
void check_memory(const PackOptions& options);

/// The same for options.packer_memory. The process's size says nothing about that, so it goes by the number of inodes.
void check_catalog_size(const PackOptions& options, std::uint64_t inodes, bool streaming);

/// The tighter of the options' two caps, or 0 for none.
std::uint64_t memory_cap(const PackOptions& options);

}  // namespace vfarch::packing
