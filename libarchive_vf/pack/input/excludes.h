#pragma once

#include <string>
#include <vector>

namespace vfarch::packing {

/// The globs of PackOptions::excludes.
class Excludes {
 public:
  explicit Excludes(const std::vector<std::string>& globs);

  /// Whether a glob matches `path`, a directory above it, or any tail of their components. One that starts with "/" or
  /// "./" matches only from the root. One with a slash may also match `disk_path` whole.
  bool match(const std::string& path, const std::string& disk_path = {}) const;

 private:
  struct Glob {
    std::string as_given;
    std::string in_tree;
    bool from_root;
  };

  std::vector<Glob> globs_;
};

}  // namespace vfarch::packing
