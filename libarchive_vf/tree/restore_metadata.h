#pragma once

#include <string>

#include "tree/new_entry.h"
#include "vfarch/archive.h"

namespace vfarch::tree {

/// Gives files on disk the owner, attributes, mode and time that an archive holds for them. An owner that the user may
/// not give is passed over, with the set-id bit that goes with it. Whatever else is not allowed, not supported or too
/// large for the filesystem gets a warning, and any other failure is an Error.
class MetadataRestorer {
 public:
  MetadataRestorer(const Archive& archive, WarningHandler warn) : archive_(archive), warn_(std::move(warn)) {}

  /// From now on, removes the ACLs that files got from a directory's default ACL.
  void expect_inherited_acls() { inherited_acls_ = true; }

  /// For a regular file or a directory, which is open.
  void restore(const Stat& stat, int descriptor, const std::string& shown) const;

  /// For the kinds that cannot be opened. A link is not followed.
  void restore(const Stat& stat, const Place& place) const;

 private:
  class Target;
  void restore(const Stat& stat, const Target& target) const;
  void check(int result, const Target& target, std::string_view action) const;

  const Archive& archive_;
  WarningHandler warn_;
  bool inherited_acls_ = false;
};

}  // namespace vfarch::tree
