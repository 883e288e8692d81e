#include "search/scan/file_list.h"

#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include "search/scan/history_walk.h"

namespace vfarch::search {

bool FileList::consider(std::string_view path, const format::InodeRecord& inode, GenerationRange generations,
                        const SearchScope& scope, const SearchOptions& options) {
  const std::pair time(inode.seconds, inode.nanoseconds);
  const auto as_pair = [](const Timestamp& limit) { return std::pair(limit.seconds, limit.nanoseconds); };
  const bool is_file = S_ISREG(inode.mode) && (!options.newer_than || time > as_pair(*options.newer_than)) &&
                       (!options.older_than || time < as_pair(*options.older_than));
  if (!is_file && !S_ISDIR(inode.mode)) return false;
  if (scope.filter && !path.empty() && !scope.filter(path, !is_file)) return false;
  if (!is_file) return true;
  files.push_back(
      {paths.size(), static_cast<std::uint32_t>(path.size()), 0, inode.detail, generations, inode.seconds, inode.mark});
  paths += path;
  return false;
}

FileLister::FileLister(const Archive& archive, const SearchScope& scope, const SearchOptions& options)
    : archive_(archive), scope_(scope), options_(options), tree_(read::Reader::of(archive).catalog()) {}

FileList FileLister::next(std::size_t most) {
  const read::Reader& reader = read::Reader::of(archive_);
  const GenerationRange open{reader.generation().number, reader.generation().number};
  if (options_.all_generations || options_.follow_links)
    history_.emplace(reader, GenerationRange{options_.all_generations ? 1 : open.first, open.last}, scope_.threads);
  if (history_) {
    is_done_ = true;
    return walk_history(reader, *std::exchange(history_, std::nullopt), scope_, options_);
  }
  FileList list;
  const auto add_file = [&](const std::string& path, const format::InodeRecord& inode) {
    return list.consider(path, inode, open, scope_, options_);
  };
  while (!is_done_ && list.files.size() < most) {
    if (tree_.step(add_file)) continue;
    is_done_ = started_ == std::max<std::size_t>(scope_.paths.size(), 1);
    if (is_done_) break;
    const std::string_view path = scope_.paths.empty() ? std::string_view() : scope_.paths[started_];
    const InodeNumber top = scope_.paths.empty() ? kRootInode : archive_.resolve(path).inode;
    ++started_;
    tree_.start(path, reader.inode(tree_.cursor(), top), add_file);
  }
  return list;
}

bool walks_before(std::string_view a, std::string_view b) {
  const auto rank = [](char byte) { return byte == '/' ? 0 : static_cast<unsigned char>(byte); };
  const auto [in_a, in_b] = std::ranges::mismatch(a, b);
  return in_b != b.end() && (in_a == a.end() || rank(*in_a) < rank(*in_b));
}

}  // namespace vfarch::search
