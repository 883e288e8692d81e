#pragma once

// What readers will need, worked out from the tables. At a URL, each read that depends on the one before costs a trip
// to the server, and a source that is told in time fetches all of it in one. All of this goes through
// ByteSource::will_need(), so none of it is worked out for a source that has no use for it.

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <unordered_map>
#include <vector>

#include "read/reader.h"

namespace vfarch::read {

/// The roots that the trailer names, and the pages before the catalog's. An index or parity pushes those away from the
/// end of the archive, which the source has fetched already.
void announce_roots(const ArchiveFile& file, const format::Trailer& trailer);

/// The top two levels of all tables, as far as they are small, and waits for them. In all but huge archives, a look-up
/// then needs no trip. Returns `opened`.
std::shared_ptr<const Reader> with_tables(std::shared_ptr<const Reader> opened);

/// Adds what a read of `part` of a content needs, and the cache lacks.
void list_content(const Reader& reader, const format::ContentRecord& content, io::Range part, io::Needs& needs);

/// The start of a regular file that is about to be read, as one of many in a walk of the tree.
void announce_walk(const Reader& reader, InodeNumber inode);

/// Announces segments that will be read whole, in a known order. It does so in batches, so that neighbours share a
/// request, and keeps one batch ahead. Batches start small, because a search may end at its first match. For one thread
/// at a time.
class SegmentQueue {
 public:
  /// `record(i)` gives the segments in order. It is not kept.
  SegmentQueue(const Reader& reader, std::size_t count,
               const std::function<format::SegmentRecord(std::size_t)>& record);

  /// Call it before a segment is read. It throws nothing, as the read meets any failure itself.
  void reach(const format::SegmentRecord& record);

 private:
  const Reader& reader_;
  std::vector<std::vector<format::SegmentRecord>> batches_;  ///< Each is emptied when it is announced.
  std::unordered_map<std::uint64_t, std::size_t> batch_of_;  ///< By the offset of a segment's section.
};

}  // namespace vfarch::read
