#include "search/scan/file_list.h"

#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include "read/tree_walk.h"
#include "search/scan/history_walk.h"

namespace vfarch::search {

void FileList::add(std::string_view path, std::uint64_t content_number, format::ContentMark mark,
                   GenerationRange generations) {
  files.push_back({paths.size(), static_cast<std::uint32_t>(path.size()), 0, content_number, generations, mark});
  paths += path;
}

FileList list_files(const Archive& archive, const SearchScope& scope, const SearchOptions& options) {
  const read::Reader& reader = read::Reader::of(archive);
  const GenerationRange open{reader.generation().number, reader.generation().number};
  if (options.all_generations || options.follow_links) {
    const TreeHistory history(reader, {options.all_generations ? 1 : open.first, open.last}, scope.threads);
    return walk_history(reader, history, scope, options);
  }
  FileList list;
  const auto add_file = [&](const std::string& path, const format::InodeRecord& inode) {
    if (!S_ISDIR(inode.mode) && !(S_ISREG(inode.mode) && has_chosen_time(inode, options))) return false;
    if (scope.filter && !path.empty() && !scope.filter(path, S_ISDIR(inode.mode))) return false;
    if (S_ISREG(inode.mode)) list.add(path, inode.detail, inode.mark, open);
    return true;
  };
  read::TreeWalk tree(reader.catalog());
  if (scope.paths.empty()) tree.walk("", reader.inode(tree.cursor(), kRootInode), add_file);
  for (const std::string& path : scope.paths) {
    tree.walk(path, reader.inode(tree.cursor(), archive.resolve(path).inode), add_file);
  }
  return list;
}

bool has_chosen_time(const format::InodeRecord& inode, const SearchOptions& options) {
  const std::pair time(inode.seconds, inode.nanoseconds);
  const auto as_pair = [](const Timestamp& limit) { return std::pair(limit.seconds, limit.nanoseconds); };
  return (!options.newer_than || time > as_pair(*options.newer_than)) &&
         (!options.older_than || time < as_pair(*options.older_than));
}

bool walks_before(std::string_view a, std::string_view b) {
  const auto rank = [](char byte) { return byte == '/' ? 0 : static_cast<unsigned char>(byte); };
  const auto [in_a, in_b] = std::ranges::mismatch(a, b);
  return in_b != b.end() && (in_a == a.end() || rank(*in_a) < rank(*in_b));
}

}  // namespace vfarch::search
