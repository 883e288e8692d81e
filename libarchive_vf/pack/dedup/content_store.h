#pragma once

#include <optional>

#include "format/catalog/catalog_root.h"
#include "read/catalog/catalog.h"
#include "write/archive_writer.h"
#include "write/spill/spill_index.h"

namespace vfarch::packing {

/// A content's place in a ContentStore. 0 is the empty content.
using ContentId = SpillId;

/// The contents that a pack has stored, with their extents, and those of earlier packs that it has looked up. The
/// tables never drop one, so a file that comes back after many generations is still found. For one thread.
class ContentStore {
 public:
  struct Content {
    format::ContentRecord record;  ///< Its number is 0 until a generation uses it.
    std::uint64_t first_extent = 0;
    std::uint64_t extent_count = 0;  ///< 0 for one of an earlier pack, whose extents are in its catalog.
    format::ContentMark mark = format::ContentMark::unknown;
  };

  /// `earlier` is the catalog that an append adds to, or null. It must outlive this.
  ContentStore(SpillPool& pool, const read::Catalog* earlier);

  /// The content of a regular file of that catalog, or of one that write() has made. 0 for another inode.
  ContentId of_earlier(const format::InodeRecord& inode);

  /// Says that the input has so much more. like() finds the newest of that catalog's contents, as many as can be
  /// loaded in a small part of the time that the input takes.
  void expect(std::uint64_t files, std::uint64_t bytes);

  ContentId add(const format::ContentRecord& record, std::span<const format::Extent> extents);

  /// The same for one that like() need not find.
  ContentId add_unlisted(format::ContentRecord record, std::span<const format::Extent> extents,
                         format::ContentMark mark);

  void set_mark(ContentId id, format::ContentMark mark) { contents_.edit(id).mark = mark; }

  Content operator[](ContentId id) const { return contents_[id]; }
  std::vector<format::Extent> extents(ContentId id) const;

  /// The latest content of this size that has this digest, or 0. Without a digest the size alone decides, and only
  /// large contents are found. The result is a candidate: only comparing bytes can show that it is equal.
  ContentId like(std::uint64_t size, std::optional<std::uint64_t> digest) const;

  /// The content's number in the catalog, which it gets at the first call. Call it in the order of inodes: their
  /// records then hold rising numbers, which compress well.
  std::uint64_t number(ContentId id);
  std::uint64_t last_number() const { return last_number_; }

  /// Adds to the tables of contents and extents in `root` what they lack. Where `root` has none, that is everything.
  void write(ArchiveWriter& writer, format::CatalogRoot& root);

 private:
  ContentId append(const Content& content);
  ContentId list(ContentId id, const format::ContentRecord& record);

  SpillArray<Content> contents_;
  SpillArray<format::Extent> extents_;
  SpillArray<ContentId> numbered_;  ///< Those that got their numbers here, in that order.
  std::size_t written_ = 0;         ///< Of those.
  std::uint64_t last_number_ = 0;
  SpillIndex by_digest_;
  SpillIndex by_size_;

  const read::Catalog* earlier_;
  std::optional<read::CatalogCursor> cursor_;
  std::uint64_t loaded_ = 0;  ///< So many of its last contents are listed,
  std::uint64_t allowed_;     ///< and so many may be.
};

}  // namespace vfarch::packing
