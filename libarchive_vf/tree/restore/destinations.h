#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "tree/excludes.h"
#include "vfarch/tooling/extract.h"

namespace vfarch::tree {

/// Which paths an extraction takes, and where it puts each.
class Destinations {
 public:
  /// Throws for a PATH that the archive lacks, a glob that matches nothing, and if stripping leaves nothing.
  Destinations(const Archive& archive, const ExtractOptions& options);

  /// Archive::walk() over what is selected and not excluded.
  void walk(const Archive::PathVisitor& visit) const;

  /// The path below the destination directory. Nothing if stripping leaves nothing of it.
  std::optional<std::string> of(const std::string& path) const;

  /// If stripping gives several files one name: the one that gets it, unless that is `path`. As in tar, that is the
  /// last if files may be overwritten, and else the first.
  std::optional<std::string> rival_of(const std::string& path) const;

  /// Whether `path`, in the archive, is the one directory whose entries stripping brings to the top.
  bool is_stripped_to_root(const std::string& path) const { return !unites_ && stripped_ == path; }

  /// Whether stripping puts the entries of several directories into one.
  bool unites() const { return unites_; }

  /// Whether this name may be given to something in the destination directory itself.
  bool may_name(const std::string& name) const;

  /// Whether a path below the destination would be excluded if the archive had it. Nothing may be united.
  bool is_excluded(const std::string& destination) const;

  /// How many files lose their whole path.
  std::uint64_t stripped_away() const { return stripped_away_; }

 private:
  const Archive& archive_;
  Excludes excludes_;
  std::vector<std::string> paths_;
  std::uint32_t strip_;
  std::map<std::string, std::string> owners_;  ///< By destination. Only where components are stripped.
  std::optional<std::string> stripped_;        ///< The directory whose entries come to the top, or the first of them.
  bool unites_ = false;
  std::uint64_t stripped_away_ = 0;
};

}  // namespace vfarch::tree
