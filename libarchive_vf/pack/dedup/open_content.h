#pragma once

#include <string>
#include <string_view>

#include "format/base/digest.h"
#include "format/catalog/content_mark.h"
#include "pack/dedup/repeat_finder.h"

namespace vfarch::packing {

/// The content of a file, as far as its bytes have come. Between calls of ContentWriter, all fields cover the same
/// bytes.
struct OpenContent {
  ExtentList extents;
  std::uint64_t hole_size = 0;
  std::uint64_t old_shares = 0;  ///< Of the digest's blocks before those that `digest` has been given.
  format::Digest digest{0};
  std::string first_bytes;  ///< At most format::kMarkedBytes.

  std::uint64_t size() const { return extents.size(); }
  format::ContentMark mark() const { return format::mark_of(first_bytes); }

  /// Without its number.
  format::ContentRecord record() const {
    return {
        .size = size(), .hole_size = hole_size, .digest = format::Digest::of_file(old_shares + digest.share(), size())};
  }
};

}  // namespace vfarch::packing
