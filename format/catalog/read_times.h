#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"

// The optional section that says when each inode was last compared with a file on disk: spec/read-times.md.
namespace vfarch::format {

inline constexpr SectionType kReadTimesSection = section_type("read");

struct ReadTime {
  std::uint64_t start = 0;  ///< Of the pack, in nanoseconds since 1970. 0 is unknown.
  std::uint32_t place = 0;  ///< Stands for the directory on disk that the file was found in.

  bool operator==(const ReadTime&) const = default;
};

struct ReadTimes {
  /// It holds up to the next run's first inode, or for the last run without end.
  struct Run {
    std::uint64_t first_inode = 0;
    ReadTime time;
  };

  /// So that the payload fits its bound however it compresses.
  static constexpr std::size_t kMaxRuns = 500'000;

  /// The section of identity 0 has no runs. Each other is the *block* for this many inode numbers.
  static constexpr std::uint64_t kBlockInodes = 2048;
  static std::uint64_t block_of(std::uint64_t inode) { return inode / kBlockInodes + 1; }

  std::uint32_t generation = 0;  ///< The only one that the blocks describe. In a block it is 0.
  std::vector<Run> runs;         ///< Rising.

  ReadTime of(std::uint64_t inode) const;

  std::string encode(int zstd_level) const;
  static ReadTimes decode(std::string_view payload);
};

}  // namespace vfarch::format
