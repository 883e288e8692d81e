#pragma once

#include "pack/catalog/earlier_tree.h"
#include "pack/dedup/open_content.h"
#include "pack/plan/settings.h"

namespace vfarch::packing {

/// Writes the tables of generations that each differ from the one before only in one file's content and time.
class FileEditor {
 public:
  /// `file` is a regular file of `latest`, the archive's last generation. Only the constructor uses that.
  FileEditor(EarlierTree& latest, InodeNumber file);

  /// `root` comes as the last generation's, and gets the new tables and totals.
  void write(ArchiveWriter& writer, const OpenContent& content, const Stamps& stamps, format::CatalogRoot& root);

 private:
  void keep(const format::InodeRecord& inode);

  format::Page inode_{format::InodeRecord::kSchema};  ///< The file's one record: a page owns the texts.
  std::uint64_t size_ = 0;
  std::uint64_t last_content_ = 0;

  /// The tables that each version is added to. Of the versions written here, they hold only the first.
  format::SectionRef contents_;
  format::SectionRef extents_;
  bool is_first_ = true;
};

}  // namespace vfarch::packing
