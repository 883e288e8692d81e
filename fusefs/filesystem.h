#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include <fuse_lowlevel.h>

#include "tree.h"

namespace vfarch::fusefs {

class FollowingTree;
class StoreAhead;

/// What the operations serve. A FUSE session gets it as its user data.
struct Filesystem {
  std::unique_ptr<Tree> tree;
  FollowingTree* following = nullptr;  ///< `tree`, if it changes.
  bool is_remote = false;
  bool may_have_attributes = false;
  std::optional<std::uint32_t> uid;
  std::optional<std::uint32_t> gid;
  bool enforce_acls = false;
  /// For allow_root, which the kernel takes for allow_other. It is libfuse that turns other users away, and only from
  /// requests that reach it. So the kernel must ask before it opens anything or passes through a directory.
  bool screens_users = false;
  unsigned kernel_capabilities = 0;   ///< Known once the session has started.
  StoreAhead* store_ahead = nullptr;  ///< Told of listings and reads, if there is one.
};

fuse_lowlevel_ops operations();

}  // namespace vfarch::fusefs
