#pragma once

#include <string>
#include <vector>

#include "format/base/digest.h"
#include "format/catalog/content_mark.h"
#include "pack/dedup/repeat_finder.h"
#include "read/reader.h"

namespace vfarch::packing {

/// The content of a file to whose end a stream is added. The stream's bytes lie end to end in the content stream, so
/// they are one extent however many there are.
class GrowingContent {
 public:
  /// The file as it was at one moment.
  struct Version {
    std::uint64_t added = 0;   ///< Bytes of the stream.
    std::uint64_t shares = 0;  ///< Of the digest of the whole file.
  };

  /// Starts empty. The stream's first byte will go to `source` in the content stream.
  explicit GrowingContent(std::uint64_t source) : source_(source) {}

  /// Starts with a file's bytes instead. It reads only the first few and the last block.
  void start_with(const std::shared_ptr<const read::Reader>& base, InodeNumber file);

  void add(std::string_view bytes);

  Version whole() const { return {added_, old_shares_ + digest_.share()}; }
  Version whole_lines() const { return whole_lines_; }

  /// Without its number.
  format::ContentRecord record(const Version& version) const;
  std::vector<format::Extent> extents(const Version& version) const;
  format::ContentMark mark(const Version& version) const;

 private:
  std::uint64_t source_;
  ExtentList old_extents_;
  std::uint64_t hole_size_ = 0;
  std::uint64_t old_shares_ = 0;  ///< Of the blocks before those that `digest_` has been given.
  format::Digest digest_;
  std::string first_bytes_;
  std::uint64_t added_ = 0;
  Version whole_lines_;
};

}  // namespace vfarch::packing
