#include "pack/catalog/tree.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <tuple>

#include <fmt/format.h>

namespace vfarch::packing {
namespace {

bool is_device(std::uint32_t mode) { return S_ISCHR(mode) || S_ISBLK(mode); }

bool is_before(const Timestamp& a, const Timestamp& b) {
  return std::tie(a.seconds, a.nanoseconds) < std::tie(b.seconds, b.nanoseconds);
}

[[noreturn]] void cannot_hold(std::string_view path, std::string_view cause) {
  throw Error(ErrorKind::refused, fmt::format("{}: an archive cannot hold this: {}", path, cause));
}

std::string encode_attributes(const std::vector<Attribute>& attributes, std::string_view path) {
  std::map<std::string_view, std::string_view> sorted;
  for (const Attribute& attribute : attributes) {
    if (!format::is_valid_attribute_name(attribute.name)) cannot_hold(path, "an attribute's name is empty or too long");
    sorted[attribute.name] = attribute.value;
  }
  return format::encode_attributes({sorted.begin(), sorted.end()});
}

}  // namespace

const Node* find_node(const Node* from, std::span<const std::string_view> names) {
  for (const std::string_view name : names) from = from != nullptr ? from->child(name) : nullptr;
  return from;
}

void check_name(std::string_view name, std::string_view path) {
  if (!format::is_valid_name(name)) cannot_hold(path, "a name is \"..\", or longer than 1024 bytes");
}

void Node::assign(const tree::Metadata& metadata, std::string_view path) {
  const std::string attributes = encode_attributes(metadata.attributes, path);
  format::InodeRecord inode{.mode = metadata.mode,
                            .uid = metadata.uid,
                            .gid = metadata.gid,
                            .seconds = metadata.mtime.seconds,
                            .nanoseconds = metadata.mtime.nanoseconds,
                            .detail = std::uint64_t{metadata.device_major} << 32 | metadata.device_minor,
                            .text = metadata.link_target,
                            .user = metadata.owner_names.user,
                            .group = metadata.owner_names.group,
                            .attributes = attributes};
  assign(inode);
  inode = record("any", format::kRootInodeNumber, 0);
  inode.number = format::kRootInodeNumber + 1;
  inode.links = 1;
  if (const auto cause = inode.fault()) cannot_hold(path, *cause);
}

void Node::assign(const format::InodeRecord& record) {
  mode = record.mode;
  uid = record.uid;
  gid = record.gid;
  mtime = {record.seconds, record.nanoseconds};
  time_is_normalised = record.time_is_normalised;
  compressed_size = record.compressed_size;
  device = is_device(mode) ? record.detail : 0;
  is_implied = false;
  is_made_up = record.is_made_up;
  const std::string_view target = S_ISLNK(mode) ? record.text : std::string_view();
  extras.reset();
  if (target.size() + record.user.size() + record.group.size() + record.attributes.size() != 0) {
    extras = std::make_unique<Extras>(Extras{
        std::string(target), {std::string(record.user), std::string(record.group)}, std::string(record.attributes)});
  }
  if (S_ISDIR(mode) && !children) children = std::make_unique<Children>();
}

format::InodeRecord Node::record(std::string_view name, InodeNumber parent, std::uint64_t content_number) const {
  static const Extras kNoExtras;
  const Extras& texts = extras ? *extras : kNoExtras;
  return {.number = number,
          .mode = mode,
          .links = links,
          .uid = uid,
          .gid = gid,
          .seconds = mtime.seconds,
          .nanoseconds = mtime.nanoseconds,
          .time_is_normalised = time_is_normalised,
          .is_made_up = is_made_up,
          .detail = is_directory()  ? parent
                    : S_ISREG(mode) ? content_number
                                    : device,
          .text = is_directory() ? name : texts.link_target,
          .user = texts.owner_names.user,
          .group = texts.owner_names.group,
          .attributes = texts.attributes,
          .compressed_size = compressed_size};
}

Node* Node::child(std::string_view name) const {
  if (!children) return nullptr;
  const auto found = children->find(name);
  return found != children->end() ? found->second : nullptr;
}

Tree::Tree() { add_implied(); }

Node& Tree::add_implied() {
  Node& node = add();
  node.assign({.mode = S_IFDIR | 0755, .uid = ::geteuid(), .gid = ::getegid(), .time_is_normalised = true});
  node.is_implied = node.is_made_up = true;
  return node;
}

Node* Tree::make_directories(Node& from, std::span<const std::string_view> names) {
  Node* directory = &from;
  for (const std::string_view name : names) {
    Node* next = directory->child(name);
    if (next == nullptr) next = (*directory->children)[std::string(name)] = &add_implied();
    if (!next->is_directory()) return nullptr;
    directory = next;
  }
  return directory;
}

void Tree::compare_with(Node& previous) {
  root().earlier = &previous;
  directory_pairs_.emplace_back(&root(), &previous);
  for (std::size_t i = 0; i < directory_pairs_.size(); ++i) {
    const auto [directory, old] = directory_pairs_[i];
    if (directory->is_implied) directory->assign(old->record({}, 0, 0));
    for (const auto& [name, node] : *directory->children) {
      Node* const earlier = old->child(name);
      if (earlier == nullptr) continue;
      if (node->earlier == nullptr) node->earlier = earlier;
      if (node->is_directory() && earlier->is_directory()) directory_pairs_.emplace_back(node, earlier);
    }
  }
}

void Tree::normalise(const PackOptions& options) {
  // Backwards, so that an implied directory comes after those in it. It takes the time of its newest entry.
  for (std::size_t i = nodes_.size(); i-- > 0;) {
    Node* const node = &nodes_[i];
    if (node->is_implied) {
      for (const auto& [name, child] : *node->children) node->mtime = std::max(node->mtime, child->mtime, is_before);
    }
    if (options.mtime || (options.latest_mtime && !is_before(node->mtime, *options.latest_mtime))) {
      node->mtime = options.mtime ? *options.mtime : *options.latest_mtime;
      node->time_is_normalised = true;
    }
    node->uid = options.owner.value_or(node->uid);
    node->gid = options.group.value_or(node->gid);
    if (options.owner && node->extras) node->extras->owner_names.user.clear();
    if (options.group && node->extras) node->extras->owner_names.group.clear();
  }
}

void Tree::inherit(bool keep_missing) {
  for (const auto& [directory, old] : directory_pairs_) {
    for (const auto& [name, earlier] : *old->children) {
      const Node* const present = directory->child(name);
      if (present != nullptr ? present->is_unreadable : keep_missing || directory->is_partial)
        (*directory->children)[name] = earlier;
    }
  }
  for (Node& node : nodes_) {
    if (node.children) std::erase_if(*node.children, [](const auto& entry) { return entry.second->is_unreadable; });
  }
}

}  // namespace vfarch::packing
