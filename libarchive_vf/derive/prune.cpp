#include "vfarch/tooling/prune.h"

#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <filesystem>
#include <utility>

#include <fmt/format.h>

#include "derive/retention.h"
#include "derive/rewriter.h"
#include "pack/input/output_as_input.h"
#include "read/layers.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"
#include "write/rehearsal_output.h"
#include "write/signing.h"

namespace vfarch {
namespace packing {
namespace {

void check_prune_options(const PruneOptions& options) {
  const auto demand = [](bool holds, const char* message) {
    if (!holds) throw Error(ErrorKind::invalid_argument, message);
  };
  demand(options.keep != KeepRules() || options.purge || !options.excludes.empty() || options.drop_older != Period(),
         "no rule says what to keep; give one, such as --keep-last 7 or --keep-daily 30");
  demand(options.min_gain <= 100, "the least gain is at most 100 percent");
  demand(options.min_gain == 0 || options.excludes.empty(),
         "--exclude cannot wait for --min-gain: the paths would stay in the archive");
}

/// The numbers of the generations that stay.
std::vector<std::uint32_t> kept_by(const std::vector<Verdict>& verdicts, const std::string& name) {
  std::vector<std::uint32_t> kept;
  bool has_match = false;
  for (const auto& [generation, rules] : verdicts) {
    if (!rules.empty()) kept.push_back(generation.number);
    has_match |= !rules.empty() && rules.front() != "undated";
  }
  if (has_match || kept.size() == verdicts.size()) return kept;
  throw Error(ErrorKind::refused, name + ": these rules keep none of its generations, so it is left as it is");
}

void require_room(const std::string& output, bool in_place, std::uint64_t size) {
  if (output == "-" || is_url(output)) return;
  const std::string directory = std::filesystem::path(output).parent_path() / ".";
  struct statvfs disk {};
  if (::statvfs((in_place ? output : directory).c_str(), &disk) != 0 || disk.f_blocks == 0) return;
  const std::uint64_t room = (::geteuid() == 0 ? disk.f_bfree : disk.f_bavail) * disk.f_frsize;
  if (size <= room) return;
  throw Error(ErrorKind::refused,
              fmt::format("{}: the pruned archive needs about {} KiB, and the disk has room for {} KiB; nothing is "
                          "changed; free some, or write to another disk with -o",
                          output, size >> 10, room >> 10));
}

}  // namespace
}  // namespace packing

PruneReport prune(const std::string& archive, const PruneOptions& options) {
  using namespace packing;
  check_prune_options(options);
  const std::string& output = options.output.empty() ? archive : options.output;
  const bool in_place = options.output.empty() || is_in_place(archive, output);
  const bool overwrite = options.output.empty() || options.overwrite;
  Settings settings({.level = options.level,
                     .threads = options.threads,
                     .parity = options.parity.value_or(0),
                     .excludes = options.excludes,
                     .warn = options.warn,
                     .progress = options.progress,
                     .keys = options.keys});
  const Keys keys = settings.keys;
  settings.extras.parity = options.parity;
  settings.extras.no_index = options.no_index;
  refuse_output_as_input(ArchiveInput{archive}, output, "");

  // Only for its Error, which explains best what is wrong with the path.
  if (!is_url(archive)) Archive::open(archive, {.keys = keys});
  // The lock comes first, so that no append falls between the reading and the replacement. A dry run takes none.
  auto file = options.dry_run ? create_rehearsal(in_place ? "-" : output, false, overwrite)
                              : Output::create(output, overwrite, Reading::all, {&archive, 1});
  Rewriter::Job job{.input = Archive::open(archive, {.cache_size = kCacheForCopying, .keys = keys}),
                    .in_place = in_place};
  const read::Unlocked* const sealing = read::sealing_of(job.input);
  if (!chooses_encryption(keys)) require_own(sealing, shown_name(archive), keys);
  if (sealing != nullptr && in_place && keys.encrypt == Encryption::no) {
    throw Error(ErrorKind::refused,
                {.file = shown_name(archive), .cause = "a prune does not decrypt it in place; name another output"});
  }
  file = create_with_keys(std::move(file), keys, {{{sealing, in_place}}});
  vet_input(job.input, {.cache_size = kCacheForCopying, .warn = options.warn, .keys = keys}, *file, in_place);
  const std::int64_t now = std::time(nullptr);
  PruneReport report{.verdicts = apply_rules(job.input.generations(), options.keep, now),
                     .old_bytes = read::Reader::of(job.input).file().stored_size()};
  job.generations = kept_by(report.verdicts, shown_name(archive));
  const bool purges = options.purge || !options.excludes.empty();
  job.keep = purges ? Keep::used_bytes : Keep::mostly_used;
  if (options.drop_older != Period()) {
    job.omits = [limit = time_before(now, options.drop_older)](const std::string&, const format::InodeRecord& inode) {
      return S_ISREG(inode.mode) && inode.seconds < limit;
    };
  }
  const bool keeps_all = job.generations.size() == report.verdicts.size();

  Rewriter rewriter(std::move(job), std::move(file), std::move(settings));
  const Rewriter::Forecast forecast = rewriter.forecast();
  report.new_bytes = forecast.archive_bytes;
  report.remaining_bytes = forecast.remaining_bytes;
  report.dropped_paths = forecast.omitted;
  if (!options.excludes.empty() && forecast.omitted == 0 && options.warn)
    options.warn(shown_name(archive) + ": --exclude matches no path of the generations that stay");
  if (in_place && keeps_all && forecast.omitted == 0 && !purges && !options.parity && !options.no_index) {
    report.new_bytes = report.old_bytes;
    return report;
  }
  const auto gains_enough = [&] {
    return options.min_gain == 0 || static_cast<double>(report.new_bytes) * 100 <=
                                        static_cast<double>(report.old_bytes) * (100 - options.min_gain);
  };
  if (!gains_enough()) return report;
  require_room(output, in_place, report.new_bytes);
  if (!options.dry_run) {
    report.new_bytes = rewriter.write();
    if (!gains_enough() && output != "-") return report;
    report.problems = rewriter.commit().problems;
  }
  report.is_rewritten = true;
  return report;
}

}  // namespace vfarch
