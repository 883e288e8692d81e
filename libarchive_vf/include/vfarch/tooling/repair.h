#pragma once

#include <cstdint>
#include <string>

#include "vfarch/tooling/check.h"

namespace vfarch {

struct RepairOptions {
  bool overwrite = false;
  bool partial = false;  ///< Writes the result even if it is not whole.
  CheckOptions check;    ///< For the check of the result. Its threads also mend.
};

struct RepairReport {
  CheckReport result;
  std::uint64_t bytes_restored = 0;  ///< Of the result: those that the input lacks, or has wrong.
  std::uint64_t bytes_dropped = 0;   ///< At the input's end: no generation could be made of them.
  bool is_written = false;

  bool is_whole() const { return result.faults.empty() && bytes_dropped == 0; }
};

/// Copies an archive to `output`, restores what its parity or its frames can, and checks the result. That gets its name
/// only if it is whole, or with `partial` if it has a generation. The input is only read. Throws Error.
RepairReport repair(const std::string& archive_path, const std::string& output, const RepairOptions& options = {});

}  // namespace vfarch
