#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "read/reader.h"
#include "vfarch/search.h"

namespace vfarch::search {

/// The generations that are in both. If there are none, the result's first is above its last.
inline GenerationRange overlap(GenerationRange a, GenerationRange b) {
  return {std::max(a.first, b.first), std::min(a.last, b.last)};
}
inline bool is_empty(GenerationRange range) { return range.first > range.last; }

/// An inode, for as long as its record stayed the same.
struct InodeState {
  static constexpr std::size_t kColumns = format::InodeRecord::kSchema.numbers;

  GenerationRange during;
  format::InodeRecord record;  ///< Without its texts.
  std::string text;

  static InodeState of(const format::InodeRecord& inode, GenerationRange during);

  auto key() const { return record.number; }
};

/// A name in a directory, for as long as it named the same inode.
struct EntryState {
  static constexpr std::size_t kColumns = format::EntryRecord::kSchema.numbers;

  GenerationRange during;
  std::uint64_t directory = 0;
  std::string name;
  std::uint64_t inode = 0;

  auto key() const { return std::pair(directory, std::string_view(name)); }
};

/// The trees of a run of generations, laid over each other in memory. Immutable.
class TreeHistory {
 public:
  TreeHistory(const read::Reader& reader, GenerationRange generations, unsigned threads);

  /// Of a part of such trees. Both lists are sorted by key, and then oldest first.
  TreeHistory(GenerationRange generations, std::vector<InodeState> inodes, std::vector<EntryState> entries)
      : generations_(generations), inodes_(std::move(inodes)), entries_(std::move(entries)) {}

  GenerationRange generations() const { return generations_; }

  /// Those that last into `during`, oldest first.
  std::span<const InodeState> states_of(std::uint64_t inode, GenerationRange during) const;

  /// By name, and then oldest first.
  std::span<const EntryState> entries_of(std::uint64_t directory) const;

 private:
  GenerationRange generations_;
  std::vector<InodeState> inodes_;
  std::vector<EntryState> entries_;
};

}  // namespace vfarch::search
