// An append skips the files that have not changed. Size and modification time do not prove that, since any program can
// set the time. The change time (ctime) can only be set to the present, so a file whose change time lies before the
// start of the pack that last read it still has the content that was read.
//
// The starts are kept in an optional section, as runs of inode numbers, so that a snapshot with no change rewrites no
// page of the catalog. A pack that finds a file unchanged vouches for it as if it had read it, so a snapshot of a
// whole tree is a single run. Each run also names its "place", the directory that the paths led from: an old change
// time proves nothing about a file of the same name in another tree.

#include "pack/catalog/read_history.h"

#include <algorithm>
#include <ctime>

#include "tree/disk_entry.h"

namespace vfarch::packing {
namespace {

/// By the clock that stamps files, which lags the exact one by up to a tick.
std::uint64_t file_clock() {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME_COARSE, &now);
  return tree::nanoseconds_of(now);
}

/// A time that is this round comes from a filesystem that may have cut off up to two seconds.
std::uint64_t latest_meant_by(std::uint64_t time) {
  constexpr std::uint64_t kRound = 10'000'000;
  constexpr std::uint64_t kCoarsest = 2'000'000'000;
  return time % kRound == 0 ? time + kCoarsest : time;
}

}  // namespace

ReadHistory::ReadHistory(const read::Reader* base, const Settings& settings)
    : start_(file_clock()), records_(base != nullptr && !settings.stamps.fix_times()) {
  const format::SectionRef ref =
      base != nullptr ? read::find_section(base->sections(), format::kReadTimesSection, 0) : format::SectionRef();
  if (!ref) return;
  try {
    earlier_ = format::ReadTimes::decode(
        base->file().read_section(ref, format::kReadTimesSection, 0, format::kMaxCompressedSize));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (settings.listeners.warn)
      settings.listeners.warn(base->file().path() + ": its read times are damaged, so every file is read");
  }
  // A writer that does not know the section carries it along. And once the clock has been set back, a file can change
  // and yet get an earlier time.
  if (earlier_.generation != base->trailer().generation || last_start() > start_) earlier_ = {};
}

std::uint64_t ReadHistory::last_start() const {
  std::uint64_t last = 0;
  for (const auto& run : earlier_.runs) last = std::max(last, run.time.start);
  return last;
}

bool ReadHistory::vouches_for(const Node& file, std::uint64_t change_time) const {
  const format::ReadTime time = earlier_.of(file.earlier);
  return time.place == file.place && change_time != 0 && latest_meant_by(change_time) < time.start;
}

void ReadHistory::write(ArchiveWriter& writer, const Tree& input, const SpillArray<NodeId>& seen,
                        std::uint64_t inode_count) const {
  if (!records_) return;
  format::ReadTimes times{.generation = writer.generation()};
  const auto set_from = [&](InodeNumber inode, format::ReadTime time) {
    if (time != (times.runs.empty() ? format::ReadTime() : times.runs.back().time)) times.runs.push_back({inode, time});
  };
  InodeNumber next = kRootInode;
  const auto keep_up_to = [&](InodeNumber end) {
    // If this pack has seen every inode, the other numbers are those of deleted ones.
    if (next == end || seen.size() == inode_count) return;
    set_from(next, earlier_.of(next));
    auto run = std::ranges::upper_bound(earlier_.runs, next, {}, &format::ReadTimes::Run::first_inode);
    for (; run != earlier_.runs.end() && run->first_inode < end; ++run) set_from(run->first_inode, run->time);
  };
  for (std::size_t i = 0; i < seen.size() && times.runs.size() <= format::ReadTimes::kMaxRuns; ++i) {
    const Node node = input[seen[i]];
    keep_up_to(node.number);
    set_from(node.number, {node.place != 0 ? start_ : 0, node.place});
    next = node.number + 1;
  }
  keep_up_to(UINT64_MAX);
  if (times.runs.empty() || times.runs.size() > format::ReadTimes::kMaxRuns) return;
  writer.write_listed(format::kReadTimesSection, 0, times.encode(writer.zstd_level()));
}

}  // namespace vfarch::packing
