#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch {

/// A stretch of the local calendar.
struct Period {
  std::uint32_t years = 0;
  std::uint32_t months = 0;
  std::uint32_t days = 0;
  std::uint32_t hours = 0;

  bool operator==(const Period&) const = default;
};

/// As in restic: "90d", "1y6m", "2d12h". Throws invalid_argument.
Period parse_period(std::string_view text);

/// Which generations stay: those that any rule keeps. The rules mean what restic's do, in local time. 0 is no rule.
struct KeepRules {
  std::uint32_t last = 0;
  std::uint32_t hourly = 0;  ///< The last generation of each of so many hours, counting only hours that have one.
  std::uint32_t daily = 0;
  std::uint32_t weekly = 0;
  std::uint32_t monthly = 0;
  std::uint32_t yearly = 0;
  Period within;  ///< Before the latest generation, and not before now.
  std::vector<std::string> labels;

  bool operator==(const KeepRules&) const = default;
};

struct PruneOptions {
  /// With no rule, all generations stay, which needs `purge`, `excludes` or `drop_older` to make sense.
  KeepRules keep;
  std::vector<std::string> excludes;  ///< As in PackOptions. They go from every generation, and imply `purge`.
  Period drop_older;                  ///< So do files that were last modified longer ago than this, without a purge.
  bool purge = false;                 ///< Compresses all that stays again, so that no byte of a dropped file remains.
  unsigned min_gain = 0;              ///< Writes nothing unless that frees so many percent of the archive.
  bool dry_run = false;

  std::string output;      ///< As for pack(). If it is empty, the archive is replaced.
  bool overwrite = false;  ///< For `output`.

  std::optional<unsigned> parity;  ///< In percent, in place of the archive's.
  bool no_index = false;
  int level = 5;         ///< For what is compressed again. Compact segments stay compact.
  unsigned threads = 0;  ///< 0 is one for each core. The archive's bytes do not depend on it.

  /// Both are called on the calling thread.
  WarningHandler warn;
  std::function<void(const PackProgress&)> progress;
  Keys keys = {};
};

struct Verdict {
  Generation generation;  ///< With its old number.
  /// Why it stays: "last", "hourly", "daily", "weekly", "monthly", "yearly", "within", "label", "undated", or "all"
  /// where there is no rule. It goes if there is none.
  std::vector<std::string> rules;
};

struct PruneReport {
  std::vector<Verdict> verdicts;  ///< For each generation, the oldest first.
  /// False if nothing was written, or in a dry run would be: there is nothing to drop, or too little to gain.
  bool is_rewritten = false;
  std::uint64_t old_bytes = 0;
  std::uint64_t new_bytes = 0;        ///< An estimate, unless it was written.
  std::uint64_t remaining_bytes = 0;  ///< Of dropped files, uncompressed, in segments that were copied whole.
  std::uint64_t dropped_paths = 0;    ///< By `excludes` and `drop_older`, once for each generation that had them.
  std::uint64_t problems = 0;         ///< `warn` has named each.
};

/// Writes the generations that stay as a new archive, numbered from 1, with their labels and dates and the archive's
/// parity and indexes. That replaces the archive in one step, with its owner and mode. Throws Error.
PruneReport prune(const std::string& archive, const PruneOptions& options);

}  // namespace vfarch
