#pragma once

// A hidden directory in the destination, in which new directories are filled before they get their names.
//
// Nobody sees a file there, so it can be created under its own name and with its own mode, which takes half the system
// calls of a file that must appear all at once. A file that fails is removed. So whenever no thread is writing, the
// stage holds only whole files, and is published: also after an error or an interruption.
//
// A process that is killed leaves its stage behind, and the next extraction into that destination removes it. A lock
// tells a dead one's stage from a live one's. The files lie one level down, in a directory that is named after the
// stage's inode number, so that a directory of the user's that merely has the same name is never taken for one.

#include <sys/stat.h>

#include <atomic>
#include <string>
#include <string_view>

#include "tree/restore/extraction.h"

namespace vfarch::tree {

class Stage {
 public:
  static constexpr const char* kName = ".vfarch-partial";

  /// Removes a stage that was left behind.
  explicit Stage(Extraction& extraction);
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage();

  /// Makes the stage at the first call. False if this extraction must do without.
  bool open();

  /// Where a path of the destination lies for now. The stage must be open.
  std::string hidden(std::string_view path) const;

  /// What a file or a directory has from its creation here.
  Inborn inborn(const Stat& stat) const;

  /// Notes that it holds a file that is not whole, and so must never be published. Any thread may call it.
  void spoil() const { is_spoilt_ = true; }

  /// Moves everything to its place, and removes the stage.
  void publish();

 private:
  bool lock(bool is_new);
  void move(const std::string& top);
  void remove();

  Extraction& extraction_;
  bool has_tried_ = false;
  mutable std::atomic<bool> is_spoilt_ = false;
  io::Descriptor lock_;  ///< Open while the stage is ours.
  std::string inner_;    ///< The path of the directory that holds the files.
  struct stat born_ {};  ///< Of that directory, which was made with all permissions, and so shows the umask.
};

}  // namespace vfarch::tree
