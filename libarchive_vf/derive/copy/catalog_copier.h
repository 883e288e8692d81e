#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <unordered_set>

#include "derive/copy/importer.h"
#include "derive/copy/table_copier.h"

namespace vfarch::packing {

/// Copies the catalogs of some generations of one archive as tables, without loading their trees. Inodes and contents
/// keep their numbers. First call want() for each generation, then Importer::copy(), and then copy() for each. For one
/// thread.
class CatalogCopier {
 public:
  /// `omits` may be empty.
  CatalogCopier(const read::ArchiveFile& from, Importer& importer, ArchiveWriter& writer, Omits omits);

  /// Tells the importer of the contents that the generation's files have.
  void want(const read::Catalog& catalog);

  /// Of the generations so far: the bytes of their distinct pages, and the paths left out, once for each that had them.
  std::uint64_t table_bytes() const { return table_bytes_; }
  std::uint64_t omitted() const { return omitted_; }

  /// Writes a generation's tables, and returns its root.
  format::CatalogRoot copy(const read::Catalog& catalog, bool is_last);

 private:
  struct Omissions;

  Omissions omissions_of(const read::Catalog& catalog, const std::function<void(std::uint64_t)>& keep_content) const;
  void visit_new_pages(const read::Table& table, format::SectionRef ref, unsigned above,
                       const std::function<void(const format::Page&)>& visit_leaf);
  void add_highest(format::CatalogRoot& root, const read::Catalog& catalog);

  Importer& importer_;
  ArchiveWriter& writer_;
  Omits omits_;
  TableCopier inodes_;
  TableCopier entries_;
  TableCopier contents_;
  TableCopier extents_;

  std::unordered_set<std::uint64_t> seen_;  ///< The offsets of the pages that want() has met.
  std::uint64_t table_bytes_ = 0;
  std::uint64_t omitted_ = 0;

  /// The wanted content with the highest number, with its old extents.
  format::ContentRecord highest_;
  std::vector<format::Extent> highest_extents_;
};

}  // namespace vfarch::packing
