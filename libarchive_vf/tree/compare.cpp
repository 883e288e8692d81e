// One comparison serves an archive against the disk and one generation against another, since each side is a TreeView.
//
// One thread walks both trees, merging each directory's sorted names, and compares the metadata. Files that may be
// equal are collected, and a batch of them is read on all threads. Between generations, a Narrower spares the walk the
// names that cannot differ, or were not asked for.

#include "vfarch/tooling/compare.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>
#include <mutex>
#include <utility>

#include "io/parallel.h"
#include "io/path.h"
#include "read/reader.h"
#include "tree/changed_names.h"
#include "tree/decompressed_view.h"
#include "tree/excludes.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/selection.h"

namespace vfarch {
namespace tree {
namespace {

using Identity = TreeView::Identity;
using Node = TreeView::Node;
using Names = std::vector<std::string>;

/// The files whose bytes are compared at a time, on all threads.
constexpr std::size_t kFilesPerBatch = 64U << 10;

/// A thread takes neighbours of so many bytes at a time, and so keeps to directories and segments of its own. A small
/// file counts as the second size.
constexpr std::uint64_t kRunWeight = 1U << 20;
constexpr std::uint64_t kMinFileWeight = 4U << 10;

/// As same_bytes(), where `second` cannot tell its size or its holes.
bool same_to_the_end(const TreeView::Content& first, const TreeView::Content& second) {
  std::array<char, 16384> ours;
  std::array<char, ours.size()> theirs;
  for (std::uint64_t offset = 0;; offset += ours.size()) {
    const std::size_t length = first.read(offset, ours);
    if (second.read(offset, theirs) != length || std::memcmp(ours.data(), theirs.data(), length) != 0) return false;
    if (length < ours.size()) return true;
  }
}

/// All that can be told without reading the files.
std::vector<std::string_view> differing_aspects(const Node& first, const Node& second) {
  const Metadata& a = first.metadata;
  const Metadata& b = second.metadata;
  std::vector<std::string_view> aspects;
  if (first.size != second.size && !second.may_hold_more) aspects.emplace_back("content");
  if (a.link_target != b.link_target) aspects.emplace_back("target");
  if (a.device_major != b.device_major || a.device_minor != b.device_minor) aspects.emplace_back("device");
  if (a.mode != b.mode) aspects.emplace_back("mode");
  if (a.uid != b.uid) aspects.emplace_back("owner");
  if (a.gid != b.gid) aspects.emplace_back("group");
  if (a.mtime != b.mtime) aspects.emplace_back("mtime");
  if (a.attributes != b.attributes) aspects.emplace_back("attributes");
  return aspects;
}

/// Chooses the names that a comparison of two generations looks at.
class Narrower {
 public:
  Narrower(const Archive& first, const Archive& second, const std::vector<std::string>& paths)
      : first_(first), second_(second) {
    for (const std::string& path : paths) paths_.push_back(normalise_path(path));
  }

  bool is_chosen(std::string_view path) const {
    return paths_.empty() ||
           std::ranges::any_of(paths_, [&](const std::string& top) { return io::is_within(path, top); });
  }

  /// Those that each side has, in byte order. Nothing stands for all.
  std::optional<std::pair<Names, Names>> names(const std::string& directory, const std::optional<Node>& first,
                                               const std::optional<Node>& second) {
    ChangedNames::mapped_type wanted;
    if (!is_chosen(directory)) {
      for (const std::string& top : paths_) {
        if (io::is_within(top, directory)) wanted.emplace(io::split_path(top.substr(directory.size())).front());
      }
    } else if (first && second && first->identity == second->identity && knows_changes()) {
      if (auto found = changes_->extract(first->identity.second)) wanted = std::move(found.mapped());
    } else {
      return std::nullopt;
    }
    std::pair<Names, Names> present;
    for (const std::string& name : wanted) {
      if (first && first_.lookup(first->identity.second, name)) present.first.push_back(name);
      if (second && second_.lookup(second->identity.second, name)) present.second.push_back(name);
    }
    return present;
  }

 private:
  bool knows_changes() {
    try {
      if (!std::exchange(has_looked_, true)) changes_ = changed_names(first_, second_);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;  // A whole walk tells which paths the damage hits.
    }
    return changes_.has_value();
  }

  const Archive& first_;
  const Archive& second_;
  std::vector<std::string> paths_;
  bool has_looked_ = false;
  std::optional<ChangedNames> changes_;
};

class Comparison {
 public:
  /// Whether two files of one size hold the same bytes, if that can be told without reading them.
  using KnownEqual = std::function<std::optional<bool>(Identity first, Identity second)>;

  /// `ignored` is a file of the second tree that may be missing from the first.
  Comparison(TreeView& first, TreeView& second, std::optional<Identity> ignored, KnownEqual known_equal,
             Narrower* narrower = nullptr)
      : first_(first),
        second_(second),
        ignored_(std::move(ignored)),
        known_equal_(std::move(known_equal)),
        narrower_(narrower) {}

  /// `excluded` may be empty. The roots are shown as `root_name`.
  std::vector<Difference> run(unsigned threads, std::function<bool(const std::string& path)> excluded = {},
                              const std::string& root_name = ".") {
    excluded_ = std::move(excluded);
    threads_ = io::thread_count(threads);
    compare_nodes({"", first_.node(nullptr, ""), second_.node(nullptr, "")});
    while (!directories_.empty()) {
      const Pair directory = std::move(directories_.back());
      directories_.pop_back();
      guarded(directory.path, [&] { compare_children(directory); });
    }
    compare_files();
    std::vector<Difference> differences;
    for (auto& [path, difference] : found_) {
      // A directory that is only on the way to a chosen path is left out.
      if (narrower_ != nullptr && !narrower_->is_chosen(path) && difference.error.empty()) continue;
      difference.path = path.empty() ? root_name : path;
      differences.push_back(std::move(difference));
    }
    return differences;
  }

 private:
  struct Pair {
    std::string path;
    std::optional<Node> first;
    std::optional<Node> second;
  };

  struct FilePair {
    std::string path;
    Identity first;
    Identity second;
    std::uint64_t size;  ///< 0 if only reading can tell.
  };

  void guarded(const std::string& path, const std::function<void()>& work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::remote) throw;
      const std::lock_guard lock(mutex_);
      found_[path] = {.kind = Difference::Kind::unreadable, .error = error.what()};
    }
  }

  void compare_files() {
    std::vector<std::size_t> starts{0};
    std::uint64_t weight = 0;
    for (std::size_t end = 1; end <= files_.size(); ++end) {
      weight += std::max(files_[end - 1].size, kMinFileWeight);
      if (weight < kRunWeight && end < files_.size()) continue;
      starts.push_back(end);
      weight = 0;
    }
    io::parallel_for(starts.size() - 1, threads_, [&](std::size_t run) {
      for (std::size_t i = starts[run]; i < starts[run + 1]; ++i) {
        guarded(files_[i].path, [&] { compare_file(files_[i]); });
      }
    });
    files_.clear();
  }

  void compare_file(const FilePair& file) {
    const auto first = first_.open(file.first, file.path);
    const auto second = second_.open(file.second, file.path);
    if (file.size != 0 ? same_bytes(*first, *second, file.size) : same_to_the_end(*first, *second)) return;
    const std::lock_guard lock(mutex_);
    std::vector<std::string_view>& aspects = found_[file.path].aspects;
    aspects.insert(aspects.begin(), "content");
  }

  void compare_children(const Pair& directory) {
    const auto narrowed =
        narrower_ != nullptr ? narrower_->names(directory.path, directory.first, directory.second) : std::nullopt;
    const auto names_in = [&](TreeView& view, const std::optional<Node>& node) {
      return node ? view.names(*node, directory.path) : Names();
    };
    const Names firsts = narrowed ? narrowed->first : names_in(first_, directory.first);
    const Names seconds = narrowed ? narrowed->second : names_in(second_, directory.second);
    const auto first_below = static_cast<std::ptrdiff_t>(directories_.size());
    for (auto first = firsts.begin(), second = seconds.begin(); first != firsts.end() || second != seconds.end();) {
      const bool in_first = first != firsts.end() && (second == seconds.end() || *first <= *second);
      const bool in_second = second != seconds.end() && (first == firsts.end() || *second <= *first);
      const std::string path = io::join_path(directory.path, in_first ? *first : *second);
      first += in_first ? 1 : 0;
      second += in_second ? 1 : 0;
      if (excluded_ && excluded_(path)) continue;
      guarded(path, [&] {
        Pair child{path};
        if (in_first) child.first = first_.node(&*directory.first, path);
        if (in_second) child.second = second_.node(&*directory.second, path);
        compare_nodes(std::move(child));
      });
      if (files_.size() >= kFilesPerBatch) compare_files();
    }
    std::reverse(directories_.begin() + first_below, directories_.end());  // Which is the archive's order.
  }

  void compare_nodes(Pair pair) {
    if (!pair.first) {
      if (pair.second->identity != ignored_) found_[pair.path].kind = Difference::Kind::added;
    } else if (!pair.second) {
      found_[pair.path].kind = Difference::Kind::removed;
    } else if (((pair.first->metadata.mode ^ pair.second->metadata.mode) & S_IFMT) != 0) {
      found_[pair.path].aspects = {"type"};
    } else {
      compare_same_type(pair.path, *pair.first, *pair.second);
    }
    for (std::optional<Node>* side : {&pair.first, &pair.second}) {
      if (*side && !S_ISDIR((*side)->metadata.mode)) side->reset();
    }
    if (pair.first || pair.second) directories_.push_back(std::move(pair));
  }

  void compare_same_type(const std::string& path, const Node& first, const Node& second) {
    // A directory on disk has no reason to agree with made-up metadata.
    if (first.is_made_up && second_.is_on_disk()) return;
    std::vector<std::string_view> aspects = differing_aspects(first, second);
    if (!S_ISDIR(first.metadata.mode) && !links_agree(first, second)) aspects.emplace_back("links");
    if (second.may_hold_more || (first.size > 0 && first.size == second.size)) {
      const std::optional<bool> is_equal = known_equal_(first.identity, second.identity);
      if (!is_equal) files_.push_back({path, first.identity, second.identity, second.size});
      if (is_equal == false) aspects.insert(aspects.begin(), "content");
    }
    if (!aspects.empty()) found_[path].aspects = std::move(aspects);
  }

  /// Counts of links may differ, because a file on disk may have names outside the tree. What matters is that paths
  /// which share an inode on one side share one on the other.
  bool links_agree(const Node& first, const Node& second) {
    const auto keeps_partner = [](std::map<Identity, Identity>& partners, const Node& node, const Node& other) {
      return !node.has_other_names ||
             partners.try_emplace(node.identity, other.identity).first->second == other.identity;
    };
    const bool forward = keeps_partner(partners_of_first_, first, second);
    return keeps_partner(partners_of_second_, second, first) && forward;
  }

  TreeView& first_;
  TreeView& second_;
  std::optional<Identity> ignored_;
  KnownEqual known_equal_;
  Narrower* narrower_;
  std::function<bool(const std::string& path)> excluded_;
  unsigned threads_ = 1;
  std::vector<Pair> directories_;
  std::vector<FilePair> files_;
  std::map<Identity, Identity> partners_of_first_;
  std::map<Identity, Identity> partners_of_second_;
  std::mutex mutex_;  ///< Guards found_ while files are read.
  std::map<std::string, Difference> found_;
};

std::optional<bool> never(Identity /*first*/, Identity /*second*/) { return std::nullopt; }

/// The path and the inode that stand for a file on disk.
std::optional<std::pair<std::string, Stat>> counterpart(const Archive& archive, const std::string& file) {
  std::vector<std::string_view> names = io::split_path(file);
  names.erase(names.begin(), std::find(names.rbegin(), names.rend(), "..").base());
  for (std::span tail(names); !tail.empty(); tail = tail.subspan(1)) {
    std::string path;
    for (const std::string_view name : tail) path = io::join_path(path, name);
    const std::optional<Stat> found = find_path(archive, path);
    if (found) return {{path, *found}};
  }
  std::vector<std::pair<std::string, Stat>> files;
  archive.walk("", [&](const std::string& path, const Stat& stat) {
    if (!S_ISDIR(stat.mode) && files.size() < 2) files.emplace_back(path, stat);
    return files.size() < 2;
  });
  return files.size() == 1 ? std::optional(files[0]) : std::nullopt;
}

std::vector<Difference> compare_with_file(const Archive& archive, const std::string& file, bool decompress) {
  const std::string name = io::name_of(file);
  const std::string stem = name.substr(0, name.rfind('.'));
  if (decompress && !stem.empty() && !archive.lookup(kRootInode, name) && archive.lookup(kRootInode, stem)) {
    // Only a view of its directory can rename it. A file that the view does not rename is another file, and "extra".
    const auto disk = view_decompressed(view_directory(file.substr(0, file.size() - name.size()) + '.'), archive);
    std::vector<Difference> differences =
        Comparison(*view_archive(archive), *disk, std::nullopt, never).run(1, [&](const std::string& path) {
          return path != stem && path != name;
        });
    std::erase_if(differences,
                  [](const Difference& each) { return each.path == "." && each.kind == Difference::Kind::changed; });
    return differences;
  }
  const auto found = counterpart(archive, file);
  if (!found) return {{name, Difference::Kind::added}};
  const auto& [path, stat] = *found;
  if (S_ISDIR(stat.mode)) return {{path, Difference::Kind::changed, {"type"}}};
  // The packer follows a link that is its only source, and no other.
  return Comparison(*view_archive(archive, stat.inode), *view_path(file, !S_ISLNK(stat.mode)), std::nullopt, never)
      .run(1, {}, path);
}

}  // namespace
}  // namespace tree

std::vector<Difference> compare_with_disk(const Archive& archive, const std::string& source,
                                          const CompareOptions& options) {
  struct stat status {};
  if ((::stat(source.c_str(), &status) == 0 || ::lstat(source.c_str(), &status) == 0) && !S_ISDIR(status.st_mode)) {
    return tree::compare_with_file(archive, source, options.decompress);
  }
  std::optional<tree::Identity> itself;
  if (::stat(archive_path(archive).c_str(), &status) == 0) itself = {status.st_dev, status.st_ino};
  const tree::Excludes excludes(options.excludes);
  const auto is_excluded = [&](const std::string& path) {
    return !options.excludes.empty() && excludes.match(path, io::join_path(source, path));
  };
  std::unique_ptr<tree::TreeView> disk =
      options.dereference ? tree::view_path(source + '/', true) : tree::view_directory(source);
  if (options.decompress) disk = tree::view_decompressed(std::move(disk), archive);
  return tree::Comparison(*tree::view_archive(archive), *disk, itself, tree::never).run(options.threads, is_excluded);
}

std::vector<Difference> compare_generations(const Archive& first, const Archive& second, unsigned threads,
                                            const std::vector<std::string>& paths, Proof proof) {
  const auto content = [](const Archive& archive, InodeNumber inode) {
    const read::Reader& reader = read::Reader::of(archive);
    return reader.naming_errors([&] { return reader.content_of(inode); });
  };
  const auto shared = [&](tree::Identity a, tree::Identity b) -> std::optional<bool> {
    const format::ContentRecord ours = content(first, a.second);
    const format::ContentRecord theirs = content(second, b.second);
    if (ours.digest != theirs.digest) return false;
    return ours.number == theirs.number || proof == Proof::digests ? std::optional(true) : std::nullopt;
  };
  tree::Narrower narrower(first, second, paths);
  return tree::Comparison(*tree::view_archive(first), *tree::view_archive(second), std::nullopt, shared, &narrower)
      .run(threads);
}

}  // namespace vfarch
