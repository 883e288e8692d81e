#include "pack/input/member_packer.h"

#include <sys/stat.h>

#include <algorithm>
#include <list>

#include <fmt/format.h>

#include "io/path.h"

namespace vfarch::packing {
namespace {

[[noreturn]] void refuse(std::string_view path, std::string_view cause) {
  throw Error(ErrorKind::refused, fmt::format("{}: {}", path, cause));
}

std::string joined(std::span<const std::string_view> names) {
  std::string path;
  for (const std::string_view name : names) path.append(path.empty() ? "" : "/").append(name);
  return path;
}

std::vector<std::string_view> checked_names(std::string_view path) {
  std::vector<std::string_view> names = io::split_path(path);
  for (const std::string_view name : names) {
    if (name == "..") refuse(path, "a member's path may not climb with \"..\"");
    check_name(name, path);
  }
  return names;
}

}  // namespace

/// Refuses a member that would replace a directory with entries. Extracting the tar would fail too, and dropping the
/// entries would lose them silently.
void MemberPacker::check_replaceable(NodeId node, std::string_view path) const {
  if (tree_.has_entries(node)) refuse(path, "the member would replace a directory that is not empty");
}

bool MemberPacker::is_excluded(const Names& names, std::string_view spelt) const {
  const std::string path = joined(names);
  return excludes_.match(path, spelt.starts_with("./") ? "./" + path : spelt.starts_with('/') ? '/' + path : path);
}

bool MemberPacker::wants(std::string_view path) const { return !is_excluded(io::split_path(path), path); }

NodeId MemberPacker::directory_of(const Names& names, std::string_view path) {
  // As in extraction, a link that an earlier member made leads on, as long as it stays inside the tree.
  constexpr std::size_t kMaxLinksFollowed = 40;
  std::vector<NodeId> trail{top_};
  Names ahead(names.rbegin() + 1, names.rend());  // The next is last.
  std::list<std::string> links;                   // What those names point into.
  while (!ahead.empty()) {
    const std::string_view name = ahead.back();
    ahead.pop_back();
    const NodeId id = tree_.child(trail.back(), name);
    const Node child = tree_[id];
    if (name == "..") {
      trail.pop_back();
      if (trail.empty()) refuse(path, "a link in the member's path leads out of the tree");
    } else if (S_ISLNK(child.mode)) {
      const std::string_view target = tree_.record(child, links.emplace_back()).text;
      if (target.starts_with('/') || links.size() > kMaxLinksFollowed)
        refuse(path, "a link in the member's path leads out of the tree");
      const Names more = io::split_path(target);
      ahead.insert(ahead.end(), more.rbegin(), more.rend());
    } else if (child.is_directory()) {
      trail.push_back(id);
    } else {
      check_name(name, path);
      // A file in the way is an earlier member, which this one replaces.
      tree_.set_child(trail.back(), name, 0);
      trail.push_back(tree_.make_directories(trail.back(), {&name, 1}));
    }
  }
  return trail.back();
}

std::optional<std::string> MemberPacker::obstacle_to(std::string_view path, bool is_directory) const {
  const Names names = io::split_path(path);
  if (path.starts_with('/') || std::ranges::count(names, "..") != 0) return "a path may not start with / or have ..";
  if (!std::ranges::all_of(names, format::is_valid_name)) return "a name has a NUL, or more than 1024 bytes";
  if (!is_directory && (names.empty() || path.ends_with('/'))) return "a member that is no directory needs a name";
  NodeId node = top_;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (!tree_[node].is_directory()) return joined(std::span(names).first(i)) + " is no directory";
    node = tree_.child(node, names[i]);
    if (node == 0) return std::nullopt;
  }
  if (!tree_[node].is_implied) return "was added before";
  return is_directory ? std::nullopt : std::optional<std::string>("is a directory of earlier members");
}

bool MemberPacker::can_link_to(std::string_view target) const {
  const Names names = io::split_path(target);
  const NodeId node = tree_.find(top_, names);
  if (node == 0) return !obstacle_to(target, false) && is_excluded(names, target);
  return !target.starts_with('/') && !tree_[node].is_directory();
}

void MemberPacker::add(std::string_view path, const tree::Metadata& metadata, tree::ContentSource* content) {
  const NodeId node = add_node(path, metadata);
  if (node != 0 && content != nullptr) store_(node, joined(io::split_path(path)), *content, false);
}

NodeId MemberPacker::add_node(std::string_view path, const tree::Metadata& metadata) {
  const Names names = checked_names(path);
  if (names.empty()) {
    if (!S_ISDIR(metadata.mode)) refuse(path, "a member that is no directory needs a name");
    tree_.assign(top_, metadata, path);
    return top_;
  }
  if (is_excluded(names, path)) return 0;
  const NodeId directory = directory_of(names, path);
  NodeId node = tree_.child(directory, names.back());
  if (!tree_[node].is_directory() || !S_ISDIR(metadata.mode)) {
    check_replaceable(node, path);
    tree_.set_child(directory, names.back(), node = tree_.add());
  }
  tree_.assign(node, metadata, path);
  reporter_.advance(0);
  return node;
}

void MemberPacker::add_link(std::string_view path, std::string_view target, tree::ContentSource* content) {
  const Names names = checked_names(path);
  const Names target_names = checked_names(target);
  if (names.empty() || target_names.empty()) refuse(path, "a hard link needs a name and a target");
  const bool target_is_excluded = is_excluded(target_names, target);
  const NodeId node = target_is_excluded ? 0 : tree_.child(directory_of(target_names, target), target_names.back());
  if (content != nullptr && S_ISREG(tree_[node].mode)) store_(node, joined(names), *content, true);
  if (!target_is_excluded && (node == 0 || tree_[node].is_directory())) {
    refuse(path, fmt::format("is a hard link to {}, which is no earlier file", target));
  }
  if (is_excluded(names, path)) return;
  if (target_is_excluded)
    return problem(fmt::format("{}: is a hard link to {}, which is excluded; left out", path, target));
  const NodeId directory = directory_of(names, path);
  check_replaceable(tree_.child(directory, names.back()), path);
  tree_.set_child(directory, names.back(), node);
}

}  // namespace vfarch::packing
