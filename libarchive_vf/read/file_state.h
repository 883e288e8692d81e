#pragma once

#include <memory>

#include "read/reader.h"

/// What a File holds. ArchiveState::state_of() gives it.
struct vfarch::File::State {
  std::shared_ptr<const read::Reader> reader;
  format::ContentRecord content;
  format::Extent first_extent;  ///< Most files have no other.

  /// The first offset from `offset` on that is in a hole, or that is not.
  [[gnu::visibility("hidden")]] std::uint64_t seek(std::uint64_t offset, bool hole) const;
};
