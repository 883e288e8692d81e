#pragma once

#include <optional>

#include "pack/live/growing_content.h"
#include "pack/plan/settings.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// Writes the catalogs of generations that differ only in one file's content and time.
class LiveCatalog {
 public:
  /// The file is `name` below the options' prefix. `base` is null for a new archive. Refuses to extend what is no
  /// regular file.
  LiveCatalog(std::shared_ptr<const read::Reader> base, std::string_view name, const Settings& options);

  /// The file of the base that is to be extended, if there is one.
  std::optional<InodeNumber> extended() const { return extended_; }

  /// Returns the catalog section of a generation in which the file has this version, and the time of now.
  format::SectionRef write(ArchiveWriter& writer, const GrowingContent& content,
                           const GrowingContent::Version& version);

  /// The last that was written, or the base's.
  const format::CatalogRoot& root() const { return root_; }

 private:
  void find_file_to_extend();
  void set_inode(const format::InodeRecord& inode);
  format::SectionRef write_whole(ArchiveWriter& writer, const GrowingContent& content,
                                 const GrowingContent::Version& version, Timestamp now);
  format::SectionRef write_edits(ArchiveWriter& writer, const GrowingContent& content,
                                 const GrowingContent::Version& version, Timestamp now);

  const Settings& options_;
  std::shared_ptr<const read::Reader> base_;  ///< Until the first write.
  std::string path_;
  std::optional<InodeNumber> extended_;
  format::CatalogRoot root_;

  /// Empty until the file is in the catalog, and then its one record: a page owns the texts.
  format::Page inode_{format::InodeRecord::kSchema};
  std::uint64_t file_size_ = 0;
  std::uint64_t last_content_ = 0;

  /// The tables that each version is added to. They hold the first version and no later one.
  format::SectionRef contents_;
  format::SectionRef extents_;
};

}  // namespace vfarch::packing
