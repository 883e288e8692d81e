#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/open_archive.h"
#include "cli/program.h"
#include "vfarch/archive.h"

namespace vfarch::fusefs {

/// What a mount.vfarch command line asks for.
struct MountRequest {
  std::vector<std::string> operands;  ///< The archive, then the mount point.
  /// The kernel's read-ahead keeps a reader and the daemon busy at once, so a thread that decodes further ahead gains
  /// only where it has a third core.
  OpenOptions open{.read_ahead = cli::has_core_for_read_ahead()};
  std::string subdir;
  bool history = false;
  bool follow = false;
  std::optional<std::uint32_t> uid;
  std::optional<std::uint32_t> gid;
  std::string mount_namespace;
  std::vector<std::string> fuse_options;     ///< Those that libfuse or the kernel acts on.
  std::vector<std::string> unknown_options;  ///< Those that -s lets pass.
  bool for_other_users = false;
  bool for_root_alone = false;
  bool poll = true;
  bool store_ahead = true;
  bool enforce_permissions = false;
  bool auto_unmount = false;
  bool foreground = false;
  bool nofail = false;
  bool fake = false;
  bool verbose = false;
};

/// Takes the command line of a mount(8) helper, and throws UsageError.
MountRequest parse_mount_request(cli::Arguments arguments);

}  // namespace vfarch::fusefs
