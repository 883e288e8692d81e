// An append skips the files that have not changed. Size and modification time do not prove that, since any program can
// set the time. The change time (ctime) can only be set to the present, and is set when a file gets a new name. So a
// file whose change time lies before the start of the pack that read it, and that is in the same directory on disk,
// its *place*, is the same file and still has the content that was read.
//
// Starts and places are kept in optional sections, as runs of inode numbers, so that they rewrite no page of the
// catalog. Each section is a *block* for a range of numbers, and is written again only if one of its files was read.
// One more section, the *stamp*, says which generation the blocks describe. See spec/read-times.md.

#include "pack/catalog/read_history.h"

#include <sys/stat.h>

#include <algorithm>
#include <ctime>
#include <set>
#include <utility>
#include <vector>

#include "tree/disk_entry.h"

namespace vfarch::packing {
namespace {

using format::kReadTimesSection;
using format::ReadTimes;

constexpr std::uint64_t kStamp = 0;

/// Files come in the order of a scan, which passes through the blocks about once for each level of the tree.
constexpr std::size_t kMaxLoadedBlocks = 64;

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

ReadHistory::ReadHistory(ArchiveWriter& writer, const Settings& settings, const Reporter& reporter)
    : writer_(writer),
      reporter_(reporter),
      start_(file_clock()),
      records_(settings.commits.append && !settings.stamps.fix_times()) {
  // A writer that does not know the blocks carries them along, and leaves the stamp as it is or puts runs in it.
  if (const ReadTimes stamp = load(kStamp); stamp.runs.empty() && stamp.generation == writer.trailer().generation)
    described_ = stamp.generation;
}

ReadTimes ReadHistory::load(std::uint64_t identity) {
  const auto found = writer_.listed().find({kReadTimesSection, identity});
  if (found == writer_.listed().end()) return {};
  try {
    return ReadTimes::decode(
        writer_.written().read_section(found->second, kReadTimesSection, identity, format::kMaxCompressedSize));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (!std::exchange(has_warned_, true))
      reporter_.warn(writer_.output().path() + ": its read times are damaged, so files are read again");
    return {};
  }
}

const ReadTimes& ReadHistory::block(std::uint64_t identity) {
  if (const auto found = loaded_.find(identity); found != loaded_.end()) return found->second;
  if (loaded_.size() == kMaxLoadedBlocks) loaded_.clear();
  return loaded_[identity] = described_ != 0 ? load(identity) : ReadTimes();
}

bool ReadHistory::vouches_for(const Node& file, std::uint64_t change_time) {
  if (file.place == 0 || file.earlier == 0 || change_time == 0) return false;
  const format::ReadTime time = block(ReadTimes::block_of(file.earlier)).of(file.earlier);
  // Once the clock has been set back, a file can change and yet get an earlier time.
  return time.place == file.place && latest_meant_by(change_time) < time.start && time.start <= start_;
}

/// `files` are those of the block that this pack has seen. A file that was found unchanged gets the new start too, so
/// that neighbours stay one run.
void ReadHistory::write_block(std::uint64_t identity, std::span<const Node> files) {
  const ReadTimes& old = block(identity);
  const auto is_current = [&](const Node& file) {
    if (!S_ISREG(file.mode)) return true;
    return file.place != 0 ? file.is_vouched_for && file.number == file.earlier : old.of(file.number).start == 0;
  };
  const bool is_void = described_ == 0 && writer_.listed().contains({kReadTimesSection, identity});
  if (!is_void && std::ranges::all_of(files, is_current)) return;

  ReadTimes times;
  const auto set_from = [&](InodeNumber inode, format::ReadTime time) {
    if (time != (times.runs.empty() ? format::ReadTime() : times.runs.back().time)) times.runs.push_back({inode, time});
  };
  InodeNumber next = std::max<InodeNumber>((identity - 1) * ReadTimes::kBlockInodes, kRootInode);
  const auto keep_up_to = [&](InodeNumber end) {
    if (next == end) return;
    set_from(next, old.of(next));
    auto run = std::ranges::upper_bound(old.runs, next, {}, &ReadTimes::Run::first_inode);
    for (; run != old.runs.end() && run->first_inode < end; ++run) set_from(run->first_inode, run->time);
  };
  for (const Node& file : files) {
    keep_up_to(file.number);
    if (S_ISREG(file.mode)) set_from(file.number, {file.place != 0 ? start_ : 0, file.place});
    next = file.number + 1;
  }
  keep_up_to(identity * ReadTimes::kBlockInodes);
  writer_.write_listed(kReadTimesSection, identity, times.encode(writer_.zstd_level()));
}

void ReadHistory::write(const Tree& input, const SpillArray<NodeId>& seen) {
  if (!records_) return;
  if (described_ + 1 != writer_.generation()) described_ = 0;
  loaded_.clear();
  std::set<std::uint64_t> void_blocks;
  for (auto listed = writer_.listed().upper_bound({kReadTimesSection, kStamp});
       described_ == 0 && listed != writer_.listed().end() && listed->first.first == kReadTimesSection; ++listed) {
    void_blocks.insert(listed->first.second);
  }
  std::vector<Node> files;
  for (std::size_t i = 0; i < seen.size(); files.clear()) {
    const std::uint64_t identity = ReadTimes::block_of(input[seen[i]].number);
    for (; i < seen.size() && ReadTimes::block_of(input[seen[i]].number) == identity; ++i)
      files.push_back(input[seen[i]]);
    write_block(identity, files);
    void_blocks.erase(identity);
  }
  for (const std::uint64_t identity : void_blocks) write_block(identity, {});

  const auto first_block = writer_.listed().upper_bound({kReadTimesSection, kStamp});
  if (first_block == writer_.listed().end() || first_block->first.first != kReadTimesSection) return;
  described_ = writer_.generation();
  writer_.write_listed(kReadTimesSection, kStamp, ReadTimes{.generation = described_}.encode(writer_.zstd_level()));
}

}  // namespace vfarch::packing
