#pragma once

#include <vector>

#include "pack/dedup/content_writer.h"
#include "pack/input/input_file.h"

namespace vfarch::packing {

/// Files that share a dictionary, in the order of the content stream.
struct FileGroup {
  struct Member {
    const PendingFile* file;
    std::uint64_t new_bytes;  ///< A guess: none for a hole or a likely duplicate.
    bool is_noise;
  };

  std::vector<Member> members;
  std::uint64_t new_bytes = 0;  ///< The sum of the members'.

  void add(const PendingFile& file, std::uint64_t bytes, bool is_noise = false) {
    members.push_back({&file, bytes, is_noise});
    new_bytes += bytes;
  }
};

/// Sorts files into groups of one kind, with similar files next to each other. The order depends on their paths and
/// content alone.
std::vector<FileGroup> group_files(std::span<const PendingFile> files, const FileOpener& open, unsigned threads);

/// By their paths alone: each directory's files together, but the versions of one file side by side.
std::vector<const PendingFile*> order_by_similarity(std::span<const PendingFile> files);

/// About `size` bytes, in pieces taken evenly from the whole group.
std::string sample_group(const FileGroup& group, const FileOpener& open, std::size_t size, unsigned threads);

/// About `size` bytes of the group's new ones, in their order, from `offset` on.
std::string sample_range(const FileGroup& group, const FileOpener& open, std::uint64_t offset, std::size_t size);

}  // namespace vfarch::packing
