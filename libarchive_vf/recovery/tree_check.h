#pragma once

#include "read/catalog.h"
#include "recovery/inspection.h"

namespace vfarch::recovery {

/// One generation's inodes and entries.
class TreeCheck {
 public:
  /// Notes a fault unless they form one tree, and the link counts and the catalog's totals agree with that tree.
  TreeCheck(Inspection& inspection, const format::Trailer& trailer, const read::Catalog& catalog);

  /// The paths that cannot be read; the caller fills in their generations. `lost_bytes` says which bytes of a content
  /// are lost.
  std::vector<DamagedPath> damaged_paths(const std::function<Ranges(const format::ContentRecord&)>& lost_bytes);

 private:
  enum class Reach : std::uint8_t { unknown, root, nothing };

  struct Inode {
    std::uint64_t number;
    std::uint64_t detail;
    std::uint32_t mode;
    std::uint32_t links;
    std::uint64_t links_found = 0;
    std::string name;        ///< Of a directory.
    bool is_listed = false;  ///< An entry names it.
    bool lacks_entries = false;
    Reach reach = Reach::unknown;  ///< Of a directory: where its parents lead.
  };

  bool read_inodes();
  bool read_entries(bool has_all_inodes);
  void follow_parents(Inode& directory);
  Inode* find(std::uint64_t number);
  std::string path_of(const Inode& directory);

  Inspection& inspection_;
  const format::Trailer& trailer_;
  const read::Catalog& catalog_;
  std::vector<Inode> inodes_;
};

}  // namespace vfarch::recovery
