#pragma once

#include <functional>
#include <optional>

#include "format/catalog/catalog_root.h"
#include "format/catalog/records.h"
#include "read/catalog/table.h"
#include "vfarch/archive.h"

namespace vfarch::read {

format::CatalogRoot read_catalog_root(const ArchiveFile& file, const format::Trailer& trailer);

/// One generation's tables. Thread-safe; the look-ups are a CatalogCursor's.
struct Catalog {
  Catalog(const ArchiveFile& file, Cache& cache, const format::Trailer& trailer);

  format::CatalogRoot root;
  std::uint64_t stream_size;
  Table inodes;
  Table entries;
  Table contents;
  Table extents;
};

/// Looks things up in a catalog, for one thread. Neighbouring inodes and contents cost less after the first.
class CatalogCursor {
 public:
  /// Return false to stop.
  using Visitor = std::function<bool(std::string_view name, const format::InodeRecord& inode)>;

  explicit CatalogCursor(const Catalog& catalog)
      : catalog_(catalog), inodes_(catalog.inodes), contents_(catalog.contents) {}

  /// Its texts last until the next call on this cursor.
  std::optional<format::InodeRecord> find_inode(InodeNumber number);

  /// The inode that a directory's entry names, checked against it.
  format::InodeRecord inode_of(const format::EntryRecord& entry);

  /// Number 0 is the empty content.
  format::ContentRecord content(std::uint64_t number);

  Stat stat(const format::InodeRecord& inode);

  std::optional<Stat> lookup(InodeNumber directory, std::string_view name);
  void list(InodeNumber directory, std::uint64_t skip, const Visitor& visit);

 private:
  const Catalog& catalog_;
  Cursor inodes_;
  Cursor contents_;
};

/// Steps through the extents of one content, for one thread.
class ExtentCursor {
 public:
  /// At the extent that holds `offset`, which is below the content's size.
  ExtentCursor(const Catalog& catalog, const format::ContentRecord& content, std::uint64_t offset);

  /// The same for another content, and quicker than a new cursor if that is near.
  void move_to(const format::ContentRecord& content, std::uint64_t offset);

  const format::Extent& extent() const { return extent_; }

  /// False at the last.
  bool next();

 private:
  void load();

  Cursor cursor_;
  format::ContentRecord content_;
  std::uint64_t stream_size_;
  format::Extent extent_;
};

/// All extents of a content, in order.
std::vector<format::Extent> extents_of(const Catalog& catalog, const format::ContentRecord& content);

}  // namespace vfarch::read
