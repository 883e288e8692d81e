#include "vfarch/tooling/write_tar.h"

#include <sys/stat.h>

#include <unordered_map>

#include <fmt/format.h>

#include "read/file_digest.h"
#include "read/made_up.h"
#include "tree/file_data.h"
#include "tree/tar/tar_header.h"
#include "vfarch/tooling/selection.h"

namespace vfarch {
namespace {

using tree::kTarBlockSize;

class TarOutput {
 public:
  explicit TarOutput(const std::function<void(std::string_view)>& write) : write_(write) {}

  void write(std::string_view bytes) {
    write_(bytes);
    written_ += bytes.size();
  }

  void start(const tree::TarMember& member) {
    write(tree::encode_tar_header(member));
    member_end_ = written_ + member.stored_size + tree::tar_padding(member.stored_size).size();
  }

  void finish() {
    constexpr std::size_t kRecordSize = 20 * kTarBlockSize;
    write(std::string(2 * kTarBlockSize, '\0'));
    write(std::string((kRecordSize - written_ % kRecordSize) % kRecordSize, '\0'));
  }

  /// Makes sure that a tar that is cut short by an error looks it. Tar programs accept one that ends between two
  /// members, so this writes a header whose data never comes.
  void abandon() {
    if (written_ > 0 && written_ == member_end_)
      start({.path = "incomplete", .stat = {.mode = S_IFREG}, .stored_size = 1});
  }

 private:
  const std::function<void(std::string_view)>& write_;
  std::uint64_t written_ = 0;
  std::uint64_t member_end_ = 0;
};

struct DataRange {
  std::uint64_t begin;
  std::uint64_t end;
};

/// The parts of a file that are not holes, widened to whole blocks: GNU tar starts each on a block of its own.
std::vector<DataRange> data_ranges(const File& file) {
  std::vector<DataRange> ranges;
  for (std::uint64_t data = file.next_data(0); data < file.size(); data = file.next_data(ranges.back().end)) {
    const std::uint64_t begin = data - data % kTarBlockSize;
    const std::uint64_t hole = file.next_hole(data);
    if (ranges.empty() || ranges.back().end < begin) ranges.push_back({begin, begin});
    ranges.back().end = std::min(hole + tree::tar_padding(hole).size(), file.size());
  }
  return ranges;
}

std::string sparse_map(std::vector<DataRange> ranges, std::uint64_t size) {
  if (ranges.empty() || ranges.back().end < size) ranges.push_back({size, size});
  std::string map = fmt::format("{}\n", ranges.size());
  for (const DataRange& range : ranges) map += fmt::format("{}\n{}\n", range.begin, range.end - range.begin);
  return map + tree::tar_padding(map.size());
}

void write_regular_file(const Archive& archive, tree::TarMember member, TarOutput& output) {
  const File file = archive.open_file(member.stat.inode);
  const std::vector<DataRange> ranges = data_ranges(file);
  for (const DataRange& range : ranges) member.stored_size += range.end - range.begin;
  member.is_sparse = member.stored_size < file.size();
  const std::string map = member.is_sparse ? sparse_map(ranges, file.size()) : "";
  member.stored_size += map.size();
  output.start(member);
  output.write(map);

  // Zeros stand for the bits of holes that the widened ranges took in.
  auto range = ranges.begin();
  std::uint64_t position = 0;
  const auto fill_up_to = [&](std::uint64_t offset) {
    for (; range != ranges.end() && range->begin <= offset; ++range) {
      position = std::max(position, range->begin);
      const std::uint64_t stop = std::min(offset, range->end);
      if (position < stop) output.write(std::string(stop - position, '\0'));
      if (offset < range->end) break;
    }
  };
  const std::uint64_t shares = tree::read_data(file, 0, file.size(), [&](std::uint64_t offset, std::string_view bytes) {
    fill_up_to(offset);
    output.write(bytes);
    position = offset + bytes.size();
  });
  read::verify_digest(archive, member.stat.inode, shares);
  fill_up_to(file.size());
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
               const std::function<void(std::string_view)>& write, const WarningHandler& warn) {
  TarOutput output(write);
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
