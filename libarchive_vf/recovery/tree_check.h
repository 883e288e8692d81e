#pragma once

#include <deque>

#include "read/catalog/catalog.h"
#include "recovery/inspection.h"
#include "recovery/number_list.h"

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

  /// There may be many millions, so it holds only what cannot be checked at once.
  struct Inode {
    std::uint32_t links_missing;  ///< Its link count less the links found, modulo 2^32.
    bool is_directory;
    bool is_listed = false;  ///< An entry names it.
  };

  struct Directory {
    std::uint64_t number;
    std::uint64_t parent;
    std::string name;
    bool lacks_entries = false;
    Reach reach = Reach::unknown;  ///< Where its parents lead.
  };

  bool read_inodes();
  bool read_entries(bool has_all_inodes);
  void follow_parents(Directory& directory);
  Inode* find(std::uint64_t number);
  Directory* find_directory(std::uint64_t number);
  std::string path_of(const Directory& directory);

  Inspection& inspection_;
  const format::Trailer& trailer_;
  const read::Catalog& catalog_;
  NumberList numbers_;
  std::deque<Inode> inodes_;
  std::deque<Directory> directories_;
};

}  // namespace vfarch::recovery
