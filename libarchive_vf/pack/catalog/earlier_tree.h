#pragma once

#include "pack/catalog/tree.h"
#include "read/catalog/catalog.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// The previous generation's tree. It is looked up in that generation's catalog and never loaded, so an append costs
/// what its input costs, however large the archive is. A record's texts last until the next call. For one thread.
class EarlierTree {
 public:
  /// Of the last generation that `writer`'s archive has, which must be readable.
  EarlierTree(const ArchiveWriter& writer, std::uint64_t cache_size);

  const read::Catalog& catalog() const { return catalog_; }
  read::CatalogCursor& cursor() { return cursor_; }

  format::InodeRecord inode(InodeNumber number);

  /// Nothing if there is none, or `directory` is no directory.
  std::optional<format::InodeRecord> child(InodeNumber directory, std::string_view name);

  /// What `names` lead to, or 0.
  InodeNumber find(InodeNumber from, std::span<const std::string_view> names);

  /// Notes for each path of `tree` what is here in its place. Implied directories take over that one's metadata.
  void pair_with(Tree& tree);

 private:
  read::Cache cache_;
  read::Catalog catalog_;
  read::CatalogCursor cursor_;
  read::Cursor entries_;
};

}  // namespace vfarch::packing
