// The walk makes each member's header, and leaves the files' bytes to an OrderedOutput, which decodes and verifies them
// on all cores. A file with holes becomes a sparse member: a map of its data, and then that data.

#include "vfarch/tooling/write_tar.h"

#include <sys/stat.h>

#include <algorithm>
#include <span>
#include <unordered_map>

#include <fmt/format.h>

#include "format/base/digest.h"
#include "read/fetching.h"
#include "read/file_digest.h"
#include "read/made_up.h"
#include "tree/ordered_output.h"
#include "tree/tar/tar_header.h"
#include "vfarch/tooling/selection.h"

namespace vfarch {
namespace {

using tree::kTarBlockSize;

class TarOutput {
 public:
  TarOutput(const Archive& archive, const tree::OrderedOutput::Write& write, unsigned threads)
      : output_(archive, write, threads) {}

  void write(std::string_view bytes) {
    output_.add(bytes);
    written_ += bytes.size();
  }

  void write(InodeNumber inode, const File& file, std::span<const io::Range> ranges) {
    output_.add(inode, file, ranges, true);
    for (const io::Range& range : ranges) written_ += range.size;
  }

  void start(const tree::TarMember& member) {
    write(tree::encode_tar_header(member));
    member_end_ = written_ + member.stored_size + tree::tar_padding(member.stored_size).size();
  }

  void finish() {
    constexpr std::size_t kRecordSize = 20 * kTarBlockSize;
    write(std::string(2 * kTarBlockSize, '\0'));
    write(std::string((kRecordSize - written_ % kRecordSize) % kRecordSize, '\0'));
    output_.flush();
  }

  /// Makes sure that a tar that is cut short by an error looks it. Tar programs accept one that ends between two
  /// members, so this writes a header whose data never comes.
  void abandon() {
    if (written_ > 0 && written_ == member_end_)
      start({.path = "incomplete", .stat = {.mode = S_IFREG}, .stored_size = 1});
    output_.flush();
  }

 private:
  tree::OrderedOutput output_;
  std::uint64_t written_ = 0;
  std::uint64_t member_end_ = 0;
};

/// The parts of a file that are not holes, widened to whole blocks of the digest. Those are whole blocks of the tar
/// too, on which GNU tar starts each part.
std::vector<io::Range> data_ranges(const File& file) {
  constexpr std::uint64_t kBlock = format::Digest::kBlockSize;
  std::vector<io::Range> ranges;
  for (std::uint64_t data = file.next_data(0); data < file.size(); data = file.next_data(ranges.back().end())) {
    const std::uint64_t begin = data - data % kBlock;
    if (ranges.empty() || ranges.back().end() < begin) ranges.push_back({begin, 0});
    const std::uint64_t end = std::min((file.next_hole(data) + kBlock - 1) / kBlock * kBlock, file.size());
    ranges.back().size = end - ranges.back().offset;
  }
  return ranges;
}

std::string sparse_map(std::vector<io::Range> ranges, std::uint64_t size) {
  if (ranges.empty() || ranges.back().end() < size) ranges.push_back({size, 0});
  std::string map = fmt::format("{}\n", ranges.size());
  for (const io::Range& range : ranges) map += fmt::format("{}\n{}\n", range.offset, range.size);
  return map + tree::tar_padding(map.size());
}

void write_regular_file(const Archive& archive, tree::TarMember member, TarOutput& output) {
  const File file = archive.open_file(member.stat.inode);
  read::announce_walk(read::Reader::of(archive), member.stat.inode);
  const std::vector<io::Range> ranges = data_ranges(file);
  if (ranges.empty()) read::verify_digest(archive, member.stat.inode, 0);
  for (const io::Range& range : ranges) member.stored_size += range.size;
  member.is_sparse = member.stored_size < file.size();
  const std::string map = member.is_sparse ? sparse_map(ranges, file.size()) : "";
  member.stored_size += map.size();
  output.start(member);
  output.write(map);
  output.write(member.stat.inode, file, ranges);
  output.write(tree::tar_padding(member.stored_size));
}

/// Tar gives a member's metadata to a directory that exists, so a made-up one is left for its entries to imply.
bool is_implied_by_members(const Archive& archive, const Stat& stat) {
  if (!read::is_made_up(archive, stat)) return false;
  bool is_implied = stat.inode == kRootInode;
  archive.list(stat.inode, [&](std::string_view, const Stat& entry) {
    is_implied |= !S_ISSOCK(entry.mode);
    return !is_implied;
  });
  return is_implied;
}

}  // namespace

void write_tar(const Archive& archive, const std::vector<std::string>& paths,
               const std::function<void(std::string_view)>& write, const WarningHandler& warn, unsigned threads) {
  TarOutput output(archive, write, threads);
  std::unordered_map<InodeNumber, std::string> first_names;
  const auto add = [&](const std::string& path, const Stat& stat) {
    if (S_ISSOCK(stat.mode)) {
      warn(fmt::format("{}: left out, because tar cannot hold a socket", path));
      return true;
    }
    if (is_implied_by_members(archive, stat)) return true;
    tree::TarMember member{.path = path, .stat = stat, .owner_names = archive.owner_names(stat.inode)};
    if (S_ISDIR(stat.mode)) {
      member.path += path.empty() ? "./" : "/";
    } else if (stat.links > 1) {
      const auto [first, is_new] = first_names.try_emplace(stat.inode, path);
      member.is_hard_link = !is_new;
      if (!is_new) member.link_target = first->second;
    }
    if (!member.is_hard_link) {
      member.attributes = archive.attributes(stat.inode);
      if (S_ISLNK(stat.mode)) member.link_target = archive.link_target(stat.inode);
    }
    if (S_ISREG(stat.mode) && !member.is_hard_link) {
      write_regular_file(archive, std::move(member), output);
    } else {
      output.start(member);
    }
    return true;
  };
  try {
    walk_selection(archive, paths, add);
  } catch (const Error&) {
    output.abandon();
    throw;
  }
  output.finish();
}

}  // namespace vfarch
