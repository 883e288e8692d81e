#pragma once

#include <optional>
#include <string>

#include "pack/member.h"
#include "pack/output.h"

namespace vfarch::packing {

/// All that the filesystem says about one name, without its content.
struct DiskEntry {
  Metadata metadata;
  FileIdentity identity;
  std::uint64_t size = 0;
  bool has_other_names = false;
  std::optional<std::string> problem;  ///< Its attributes could not all be read.
};

/// Looks at `name` in the directory `directory`, which is `path` from the working directory. It follows no last link.
/// Throws Error.
DiskEntry read_entry(int directory, const std::string& name, const std::string& path);

}  // namespace vfarch::packing
