#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "vfarch/archive.h"
#include "vfarch/tooling/compare.h"

namespace vfarch {

/// What a generation did to a path.
struct PathChange {
  /// Against the generation before. Of a directory, the aspect "content" stands for any difference below it.
  Difference difference;
  std::optional<Stat> stat;  ///< In this generation, unless it was removed.
};

struct LogEntry {
  Generation generation;
  std::uint64_t added_bytes = 0;  ///< By how much the archive grew with it, its indexes and parity included.
  std::optional<PathChange> change;
};

/// The generations, oldest first. With a path, only those in which it appeared, changed or went, and a not_found Error
/// if none has it. It reads tables, and no file's content.
std::vector<LogEntry> generation_log(const Archive& archive, const std::optional<std::string>& path = std::nullopt);

}  // namespace vfarch
