// The layout of -o history:
//
//   1/  2/  3/   latest -> 3   by-date/2026-11-17T02:00:00 -> ../3   by-label/before-upgrade -> ../2
//
// A node is computed from a generation's number and a node of its tree, so nothing is remembered for it, and no two
// generations share an inode number. The root, the two directories of links and the links are the tree's *own*
// entries, which count as generation 0. Only those two directories need to read every generation's date and label.

#include "history_tree.h"

#include <sys/stat.h>

#include <algorithm>
#include <charconv>
#include <ctime>
#include <map>
#include <utility>

#include <fmt/format.h>

#include "vfarch/tooling/inspect.h"

namespace vfarch::fusefs {
namespace {

// The own entries. The links to generation N are 2N + kLatest in by-date, and one more in by-label.
constexpr InodeNumber kTop = 0;
constexpr InodeNumber kByDate = 1;
constexpr InodeNumber kLatest = 3;
constexpr auto kOwnNames = std::to_array<std::string_view>({"", "by-date", "by-label", "latest"});

InodeNumber link_inode(InodeNumber directory, std::uint32_t generation) {
  return 2 * InodeNumber{generation} + kLatest + (directory - kByDate);
}

std::uint32_t linked_generation(InodeNumber link) { return static_cast<std::uint32_t>((link - kLatest) / 2); }

/// It leaves room in a name for "@" and a generation's number.
constexpr std::size_t kMaxLinkName = 240;

std::string name_of_date(std::int64_t seconds) {
  const std::time_t time = seconds;
  std::tm parts{};
  std::array<char, 64> text{};
  if (::localtime_r(&time, &parts) == nullptr) return std::to_string(seconds);
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%S", &parts)};
}

/// What cannot be in a name is written as in a URL.
std::string name_of_label(std::string_view label) {
  const bool is_dots = label == "." || label == "..";
  std::string name;
  for (const char byte : label) {
    name += is_dots || byte == '/' || byte == '\0' ? fmt::format("%{:02X}", int{byte}) : std::string(1, byte);
  }
  return name.substr(0, kMaxLinkName);
}

/// Such a name gets a number too, or it could be the one that another link has been given.
bool ends_in_number(std::string_view name) {
  const std::size_t last = name.find_last_not_of("0123456789");
  return last != std::string_view::npos && last + 1 < name.size() && name[last] == '@';
}

}  // namespace

HistoryTree::HistoryTree(std::shared_ptr<GenerationTrees> trees)
    : trees_(std::move(trees)), last_(trees_->last()->generation()) {}

Node HistoryTree::node_at(Place place) const {
  const std::uint64_t stride = std::uint64_t{last_.number} + 1;
  if (place.inode >= UINT64_MAX / stride) {
    throw Error(ErrorKind::unsupported, fmt::format("{}: its inode numbers are too large for -o history",
                                                    archive_path(trees_->last()->archive())));
  }
  return kRootNode + place.inode * stride + place.generation;
}

FixedTree::Place HistoryTree::place_of(Node node) const {
  const std::uint64_t stride = std::uint64_t{last_.number} + 1;
  return {static_cast<std::uint32_t>((node - kRootNode) % stride), (node - kRootNode) / stride};
}

Entry HistoryTree::entry_in(std::uint32_t generation, Entry entry) const {
  entry.stat.inode = entry.node = node_at({generation, entry.node});
  return entry;
}

Entry HistoryTree::own_entry(InodeNumber inode) {
  Stat stat = made_up_directory(last_);
  if (inode == kTop) stat.links += last_.number + 2;
  if (inode >= kLatest) {
    stat.mode = S_IFLNK | 0777;
    stat.links = 1;
    stat.size = link_target(node_at({0, inode})).size();
  }
  if (inode > kLatest) stat.mtime = {links().dates.at(linked_generation(inode) - 1)};
  return entry_in(0, {inode, stat});
}

const HistoryTree::Links& HistoryTree::links() {
  const std::lock_guard lock(mutex_);
  if (links_) return *links_;
  Links made;
  std::array<std::map<std::string, std::vector<std::uint32_t>>, 2> named;
  for (const Generation& one : trees_->last()->archive().generations()) {
    if (one.number > last_.number) break;
    made.dates.push_back(one.date.value_or(0));
    if (one.date) named[0][name_of_date(*one.date)].push_back(one.number);
    if (!one.label.empty()) named[1][name_of_label(one.label)].push_back(one.number);
  }
  for (std::size_t i = 0; i < named.size(); ++i) {
    for (const auto& [name, numbers] : named.at(i)) {
      const bool is_clear = numbers.size() == 1 && !ends_in_number(name);
      for (const std::uint32_t number : numbers) {
        made.by_directory.at(i).push_back({is_clear ? name : fmt::format("{}@{}", name, number), number});
      }
    }
    std::ranges::sort(made.by_directory.at(i), {}, &Link::name);
  }
  return links_.emplace(std::move(made));
}

Stat HistoryTree::stat(Node node) {
  const auto [number, inode] = place_of(node);
  return number == 0 ? own_entry(inode).stat : entry_in(number, {inode, trees_->get(number)->stat(inode)}).stat;
}

std::optional<Entry> HistoryTree::lookup(Node directory, std::string_view name) {
  const auto [number, inode] = place_of(directory);
  if (name == ".." && (number == 0 || inode == kRootNode)) return own_entry(kTop);
  if (number != 0) {
    const std::optional<Entry> found = trees_->get(number)->lookup(inode, name);
    return found ? std::optional(entry_in(number, *found)) : std::nullopt;
  }
  if (inode != kTop) {
    const std::vector<Link>& all = links().by_directory.at(inode - kByDate);
    const auto link = std::ranges::lower_bound(all, name, std::less<>(), &Link::name);
    if (link == all.end() || link->name != name) return std::nullopt;
    return own_entry(link_inode(inode, link->generation));
  }
  for (InodeNumber own = kByDate; own <= kLatest; ++own) {
    if (name == kOwnNames.at(own)) return own_entry(own);
  }
  std::uint32_t wanted = 0;
  std::from_chars(name.data(), name.data() + name.size(), wanted);
  if (wanted == 0 || wanted > last_.number || name != std::to_string(wanted)) return std::nullopt;
  const Node root = node_at({wanted, kRootNode});
  return Entry{root, stat(root)};
}

void HistoryTree::list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) {
  const Place place = place_of(directory);
  if (place.generation != 0) {
    trees_->get(place.generation)->list(place.inode, handle, skip, [&](std::string_view name, const Entry& entry) {
      return visit(name, entry_in(place.generation, entry));
    });
  } else if (place.inode == kTop) {
    list_root(skip, visit);
  } else {
    const std::vector<Link>& all = links().by_directory.at(place.inode - kByDate);
    while (skip < all.size() && visit(all[skip].name, own_entry(link_inode(place.inode, all[skip].generation)))) ++skip;
  }
}

/// It opens no generation.
void HistoryTree::list_root(std::uint64_t skip, const Visitor& visit) {
  for (; skip < last_.number; ++skip) {
    const auto number = static_cast<std::uint32_t>(skip + 1);
    if (!visit(std::to_string(number), {0, {.inode = node_at({number, kRootNode}), .mode = S_IFDIR}})) return;
  }
  for (InodeNumber own = kByDate + (skip - last_.number); own <= kLatest; ++own) {
    if (!visit(kOwnNames.at(own), own_entry(own))) return;
  }
}

File HistoryTree::file(Node node) {
  const auto [number, inode] = place_of(node);
  return trees_->get(number)->file(inode);
}

std::string HistoryTree::link_target(Node node) {
  const auto [number, inode] = place_of(node);
  if (number != 0) return trees_->get(number)->link_target(inode);
  return inode == kLatest ? std::to_string(last_.number) : fmt::format("../{}", linked_generation(inode));
}

std::vector<Attribute> HistoryTree::attributes(Node node) {
  const auto [number, inode] = place_of(node);
  return number == 0 ? std::vector<Attribute>() : trees_->get(number)->attributes(inode);
}

}  // namespace vfarch::fusefs
