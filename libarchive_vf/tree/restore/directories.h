#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tree/restore/stage.h"
#include "tree/restore/survey.h"

namespace vfarch::tree {

/// Where a directory that is being filled is.
enum class Site {
  in_place,
  on_stage,
  nowhere,  ///< A dry run would have made it.
};

/// Makes the directories of an extraction, or gets those ready that are there. For one thread, except place_of().
class Directories {
 public:
  Directories(Extraction& extraction, const Survey& survey)
      : extraction_(extraction), survey_(survey), stage_(extraction), cursor_(extraction.root) {}

  /// For those above `source`, which is a path in the archive. Returns the site of the last.
  Site prepare_parents(std::string_view source);

  /// `is_selected` is false for one that is only on the way to a chosen path.
  void prepare(const std::string& path, const Stat& stat, Site parent, bool is_selected);

  /// `parent` is the site of the directory that holds `path`, and is somewhere.
  Place place_of(const std::string& path, Site parent, DirectoryCursor& cursor) const;

  const Stage& stage() const { return stage_; }

  /// Publishes the stage, and gives the directories their metadata. That comes last, because filling a directory needs
  /// permission and changes its time.
  void finish();

 private:
  struct Unfinished {
    std::string path;
    std::optional<Stat> stat;  ///< Absent for an existing directory that keeps its own metadata.
    mode_t old_mode = 0;       ///< Of an existing directory, with its type. Else 0.
    Inborn inborn;
  };

  std::optional<Site> make(const std::string& path, const Stat& stat, Site parent);
  void take_over(const std::string& path, const Stat& stat, bool is_selected);
  void finish(const Unfinished& directory);

  Extraction& extraction_;
  const Survey& survey_;
  Stage stage_;
  DirectoryCursor cursor_;
  std::map<std::string, Site, std::less<>> prepared_;  ///< The parent of each is here too.
  std::vector<Unfinished> unfinished_;                 ///< Parents come before their children.
};

}  // namespace vfarch::tree
