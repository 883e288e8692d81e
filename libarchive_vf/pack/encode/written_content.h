#pragma once

#include <cstdint>
#include <span>

#include "read/content/segment_store.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// Reads back the segments and dictionaries that the archive being written holds already. For one thread.
class WrittenContent {
 public:
  explicit WrittenContent(ArchiveWriter& writer);

  const read::SegmentStore& store() const { return store_; }

  /// Reads from `offset` in the content stream, up to the end of `out` or of that segment. Returns how many bytes.
  std::size_t read_some(std::uint64_t offset, std::span<char> out) const;

 private:
  format::SegmentRecord segment_at(std::uint64_t offset) const;

  ArchiveWriter& writer_;
  read::SegmentStore store_;
};

}  // namespace vfarch::packing
