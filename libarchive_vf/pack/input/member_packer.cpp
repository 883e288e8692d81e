#include "pack/input/member_packer.h"

#include <sys/stat.h>

#include <algorithm>

#include <fmt/format.h>

#include "io/path.h"

namespace vfarch::packing {
namespace {

[[noreturn]] void refuse(std::string_view path, std::string_view cause) {
  throw Error(ErrorKind::refused, fmt::format("{}: {}", path, cause));
}

std::vector<std::string_view> checked_names(std::string_view path) {
  std::vector<std::string_view> names = io::split_path(path);
  for (const std::string_view name : names) {
    if (name == "..") refuse(path, "a member's path may not climb with \"..\"");
    check_name(name, path);
  }
  return names;
}

/// Refuses a member that would replace a directory with entries. Extracting the tar would fail too, and dropping the
/// entries would lose them silently.
void check_replaceable(const Node* node, std::string_view path) {
  if (node != nullptr && node->is_directory() && !node->children->empty()) {
    refuse(path, "the member would replace a directory that is not empty");
  }
}

}  // namespace

bool MemberPacker::is_excluded(const Names& names, std::string_view spelt) const {
  std::string path;
  for (const std::string_view name : names) path = io::join_path(path, name);
  return excludes_.match(path, spelt.starts_with("./") ? "./" + path : spelt.starts_with('/') ? '/' + path : path);
}

bool MemberPacker::wants(std::string_view path) const { return !is_excluded(io::split_path(path), path); }

Node*& MemberPacker::place(const Names& names, std::string_view path) {
  // As in extraction, a link that an earlier member made leads on, as long as it stays inside the tree.
  constexpr int kMaxLinksFollowed = 40;
  std::vector<Node*> trail{&top_};
  std::deque<std::string_view> ahead(names.begin(), names.end() - 1);
  for (int links = 0; !ahead.empty();) {
    const std::string_view name = ahead.front();
    ahead.pop_front();
    const Node* const child = trail.back()->child(name);
    if (name == "..") {
      trail.pop_back();
      if (trail.empty()) refuse(path, "a link in the member's path leads out of the tree");
    } else if (child != nullptr && S_ISLNK(child->mode)) {
      const std::string& target = child->extras->link_target;
      if (target.starts_with('/') || ++links > kMaxLinksFollowed)
        refuse(path, "a link in the member's path leads out of the tree");
      const Names more = io::split_path(target);
      ahead.insert(ahead.begin(), more.begin(), more.end());
    } else {
      check_name(name, path);
      // A file in the way is an earlier member, which this one replaces.
      if (child != nullptr && !child->is_directory()) trail.back()->children->erase(std::string(name));
      trail.push_back(tree_.make_directories(*trail.back(), {&name, 1}));
    }
  }
  return (*trail.back()->children)[std::string(names.back())];
}

ContentId MemberPacker::store(const Names& names, tree::ContentSource& content) {
  const Node* const earlier = find_node(earlier_top_, names);
  return writer_.add(content, {.previous = earlier != nullptr ? earlier->content : 0});
}

void MemberPacker::add(std::string_view path, const tree::Metadata& metadata, tree::ContentSource* content) {
  const Names names = checked_names(path);
  if (names.empty()) {
    if (!S_ISDIR(metadata.mode)) refuse(path, "a member that is no directory needs a name");
    return top_.assign(metadata, path);
  }
  if (is_excluded(names, path)) return;
  Node*& node = place(names, path);
  if (node == nullptr || !node->is_directory() || !S_ISDIR(metadata.mode)) {
    check_replaceable(node, path);
    node = &tree_.add();
  }
  node->assign(metadata, path);
  if (content != nullptr) node->content = store(names, *content);
  reporter_.advance(0);
}

void MemberPacker::add_link(std::string_view path, std::string_view target, tree::ContentSource* content) {
  const Names names = checked_names(path);
  const Names target_names = checked_names(target);
  if (names.empty() || target_names.empty()) refuse(path, "a hard link needs a name and a target");
  const bool target_is_excluded = is_excluded(target_names, target);
  Node* const node = target_is_excluded ? nullptr : place(target_names, target);
  if (node != nullptr && content != nullptr && S_ISREG(node->mode)) node->content = store(names, *content);
  if (!target_is_excluded && (node == nullptr || node->is_directory())) {
    refuse(path, fmt::format("is a hard link to {}, which is no earlier file", target));
  }
  if (is_excluded(names, path)) return;
  if (target_is_excluded)
    return problem(fmt::format("{}: is a hard link to {}, which is excluded; left out", path, target));
  Node*& link = place(names, path);
  check_replaceable(link, path);
  link = node;
}

}  // namespace vfarch::packing
