#pragma once

#include <string>
#include <vector>

namespace vfarch::tree {

/// The globs of --exclude, with the meaning that they have in tar. A wildcard matches slashes too.
class Excludes {
 public:
  explicit Excludes(const std::vector<std::string>& globs);

  /// Whether a glob matches `path`, a directory above it, or any tail of their components. One that starts with "/" or
  /// "./" matches only from the root.
  ///
  /// `spelt` is the name that tar would see: the path on disk, or a member's own name. A glob with a slash may reach
  /// into what that has in front of `path`, so "*/.git" matches the ".git" that is spelt "project/.git".
  bool match(const std::string& path, const std::string& spelt) const;

  /// For a path of an archive, which is spelt as "./PATH".
  bool match(const std::string& path) const { return !globs_.empty() && match(path, "./" + path); }

 private:
  struct Glob {
    std::string as_given;
    std::string in_tree;
    bool from_root;

    bool reaches_into(const std::string& spelt, const std::string& path) const;
  };

  std::vector<Glob> globs_;
};

}  // namespace vfarch::tree
