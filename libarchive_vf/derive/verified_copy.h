#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "derive/committed.h"
#include "write/output.h"

namespace vfarch::packing {

/// Gives `take` the bytes of `range` in order, a few megabytes at a time, and announces them well ahead, so that a
/// server sends several ranges at once.
void read_in_order(const read::ArchiveFile& file, io::Range range, const std::function<void(std::string_view)>& take);

/// Is told the offset that a copy has reached.
using CopyProgress = std::function<void(std::uint64_t offset)>;

/// Throws if a block of a sealed archive must not be copied.
using BlockCheck = std::function<void(std::uint64_t number, std::string_view block)>;

/// Copies the commits of `source` that follow `before` to an output that ends where `before` does, or all of them if
/// that is null. Their bytes come from `added`. The end of a commit is written only when all before it has passed its
/// checksums and its fingerprint; otherwise this throws a damaged Error.
void copy_commits(const read::ArchiveFile& added, const Committed& source, const Committed* before, Output& output,
                  const CopyProgress& progress, const BlockCheck& check = {});

}  // namespace vfarch::packing
