#pragma once

#include <optional>
#include <string>

#include "tree/restore/directories.h"

namespace vfarch::tree {

/// A path to extract that is no directory.
struct Entry {
  std::string path;
  Stat stat;
  Site parent = Site::in_place;
  bool is_done = false;                 ///< It is now as the archive has it, or would be after a dry run.
  std::optional<ExtractAction> action;  ///< What that took, if anything.
};

/// Makes files, links and devices. A failure is reported, and leaves the entry undone. Thread-safe.
class EntryMaker {
 public:
  /// A file with more data than this is written by all threads, in parts of this size.
  static constexpr std::uint64_t kPartSize = 4U << 20;

  EntryMaker(Extraction& extraction, const Directories& directories, Survey& survey)
      : extraction_(extraction), directories_(directories), survey_(survey) {}

  void make(Entry& entry, DirectoryCursor& cursor) const;

  /// Makes `entry` a hard link to `first`, which is done.
  void link(Entry& entry, const Entry& first, DirectoryCursor& cursor) const;

 private:
  std::optional<struct stat> look_at(const Entry& entry, const Place& place) const;
  void clear_way(const Entry& entry, const Place& place, const struct stat& old) const;
  bool keep(Entry& entry, const Place& place, const struct stat& old) const;
  bool make_on_stage(const Stat& stat, const Place& place) const;
  void write_content(const Stat& stat, int descriptor, const std::string& shown) const;
  bool make_special(const Stat& stat, const Place& place) const;

  Extraction& extraction_;
  const Directories& directories_;
  Survey& survey_;
};

}  // namespace vfarch::tree
