#pragma once

// What a mount shows. There are three kinds: one generation (GenerationTree), all generations side by side
// (HistoryTree), and either of those moving on with the archive (FollowingTree).

#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch::fusefs {

/// The kernel's name for a file. A Stat's `inode` is the number that programs see, and need not be the same.
using Node = std::uint64_t;
inline constexpr Node kRootNode = 1;

struct Entry {
  Node node = 0;  ///< 0 in a listing that leaves the rest to a lookup. `stat` then has only the number and the type.
  Stat stat;
};

/// Thrown for a node whose file is gone. The kernel then looks its path up again.
class StaleNode : public std::exception {};

/// Thread-safe. Methods throw Error.
class Tree {
 public:
  /// Return false to stop.
  using Visitor = std::function<bool(std::string_view name, const Entry& entry)>;

  struct Opening {
    std::uint64_t handle = 0;
    bool keeps_cache = true;  ///< What the kernel has of the file from earlier is still right.
    bool bypasses_cache = false;
  };

  virtual ~Tree() = default;

  virtual Stat stat(Node node) = 0;

  /// `name` may be "..", but not in the root.
  virtual std::optional<Entry> lookup(Node directory, std::string_view name) = 0;

  /// Visits the entries after the first `skip`, without "." and "..". `handle` is that of the directory's opening.
  virtual void list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) = 0;

  virtual File file(Node node) = 0;
  virtual std::string link_target(Node node) = 0;
  virtual std::vector<Attribute> attributes(Node node) = 0;

  /// The one whose totals stand for the mount's.
  virtual Generation generation() = 0;

  // For a tree that changes, and so must know which nodes the kernel holds.
  virtual Opening open(Node /*node*/) { return {}; }
  virtual void release(Node /*node*/, std::uint64_t /*handle*/) {}
  virtual void forget(Node /*node*/, std::uint64_t /*lookups*/) {}
};

/// A tree that never changes.
class FixedTree : public Tree {
 public:
  struct Place {
    std::uint32_t generation = 0;
    InodeNumber inode = 0;
  };

  /// Where the archive has a file that is no directory.
  virtual Place place_of(Node node) const = 0;
};

}  // namespace vfarch::fusefs
