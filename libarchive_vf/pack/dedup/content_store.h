#pragma once

#include <deque>
#include <optional>
#include <unordered_map>

#include "format/catalog_root.h"
#include "pack/write/archive_writer.h"
#include "read/catalog.h"

namespace vfarch::packing {

/// A content's place in a ContentStore. 0 is the empty content.
using ContentId = std::size_t;

/// Every distinct content of every generation, with its extents. None is ever dropped, so a file that comes back after
/// many generations is still found.
class ContentStore {
 public:
  struct Content {
    format::ContentRecord record;  ///< Its number is 0 until a generation uses it.
    std::size_t first_extent = 0;
    std::size_t extent_count = 0;
    format::ContentMark mark = format::ContentMark::unknown;
  };

  void load(const read::Catalog& catalog);

  /// The content that had this number in the catalog that was loaded.
  ContentId loaded(std::uint64_t number) const;

  ContentId add(const format::ContentRecord& record, std::span<const format::Extent> extents);

  void set_mark(ContentId id, format::ContentMark mark) { contents_[id].mark = mark; }

  const Content& operator[](ContentId id) const { return contents_[id]; }
  const format::Extent& extent(ContentId id, std::size_t index) const {
    return extents_[contents_[id].first_extent + index];
  }

  /// The latest content of this size that has this digest, or 0. Without a digest the size alone decides, and only
  /// large contents are found. The result is a candidate: only comparing bytes can show that it is equal.
  ContentId like(std::uint64_t size, std::optional<std::uint64_t> digest) const;

  /// The content's number in the catalog, which it gets at the first call. Call it in the order of inodes: their
  /// records then hold rising numbers, which compress well.
  std::uint64_t number(ContentId id);

  /// Writes the tables of contents and extents, and puts their roots in `root` in place of the previous generation's.
  void write(ArchiveWriter& writer, format::CatalogRoot& root) const;

 private:
  std::deque<Content> contents_{Content{.mark = format::ContentMark::none}};
  std::deque<format::Extent> extents_;
  std::vector<ContentId> numbered_;  ///< In the order of their numbers.
  std::unordered_map<std::uint64_t, ContentId> by_digest_;
  std::unordered_map<std::uint64_t, ContentId> by_size_;
};

}  // namespace vfarch::packing
