#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tree/restore/new_entry.h"
#include "vfarch/archive.h"

namespace vfarch::tree {

/// What a file has had right since it was created, and so needs no call for.
struct Inborn {
  bool owner = false;
  bool mode = false;
};

/// Whether an attribute on disk is one that the system gives every file, and `wanted` has no value for.
bool is_systems_label(std::string_view name, const std::vector<Attribute>& wanted);

/// Gives files on disk the owner, attributes, mode and time that an archive holds for them. An owner that the user may
/// not give is passed over, with the set-id bit that goes with it. Whatever else is not allowed, not supported or too
/// large for the filesystem gets a warning, and any other failure is an Error.
class MetadataRestorer {
 public:
  MetadataRestorer(const Archive& archive, WarningHandler warn) : archive_(archive), warn_(std::move(warn)) {}

  /// From now on, removes the ACLs that files got from a directory's default ACL.
  void expect_inherited_acls() { inherited_acls_ = true; }

  /// Whether files may need attributes set or removed, which can change their modes and needs write permission.
  bool handles_attributes() const { return inherited_acls_ || archive_.generation().has_attributes; }

  /// For a regular file or a directory, which is open.
  void restore(const Stat& stat, int descriptor, const std::string& shown, Inborn inborn = {}) const;

  /// The same for one that was there before, which also loses the attributes that the archive lacks.
  void mend(const Stat& stat, int descriptor, const std::string& shown) const;

  /// For the kinds that cannot be opened. A link is not followed.
  void restore(const Stat& stat, const Place& place, Inborn inborn = {}) const;

 private:
  class Target;
  void restore(const Stat& stat, const Target& target, Inborn inborn) const;
  void check(int result, const Target& target, std::string_view action) const;

  const Archive& archive_;
  WarningHandler warn_;
  bool inherited_acls_ = false;
};

}  // namespace vfarch::tree
