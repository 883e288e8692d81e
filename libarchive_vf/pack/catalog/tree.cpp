// The input's tree, in lists that spill to disk. Nodes and entries are arrays of fixed size; the entries of a directory
// are chained backwards, and found by name through one hash index. What has no fixed size, and most inodes lack, is a
// node's *extras*: one string in a list of texts.

#include "pack/catalog/tree.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <map>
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

std::uint64_t hash_of(NodeId directory, std::string_view name) {
  return std::hash<std::string_view>()(name) + directory;
}

}  // namespace

bool Node::is_directory() const { return S_ISDIR(mode); }

Tree::Tree(SpillPool& pool) : nodes_(pool, 1), entries_(pool, 1), by_name_(pool), texts_(pool) { add_implied(); }

NodeId Tree::add() {
  const NodeId id = next_id(nodes_.size());
  nodes_.push_back({});
  return id;
}

NodeId Tree::add_implied() {
  const NodeId id = add();
  assign(
      id,
      {.mode = S_IFDIR | 0755, .uid = ::geteuid(), .gid = ::getegid(), .time_is_unreliable = true, .is_made_up = true});
  edit(id).is_implied = true;
  return id;
}

void Tree::assign(NodeId id, const tree::Metadata& metadata, std::string_view path) {
  const std::string attributes = encode_attributes(metadata.attributes, path);
  const std::uint32_t mode = metadata.mode;
  const std::uint64_t device = std::uint64_t{metadata.device_major} << 32 | metadata.device_minor;
  // A directory gets its name and its parent later. Any will do for the check.
  const format::InodeRecord inode{
      .number = kRootInode + 1,
      .mode = mode,
      .links = 1,
      .uid = metadata.uid,
      .gid = metadata.gid,
      .seconds = metadata.mtime.seconds,
      .nanoseconds = metadata.mtime.nanoseconds,
      .detail = S_ISDIR(mode)     ? kRootInode
                : is_device(mode) ? device
                                  : 0,
      .text = S_ISLNK(mode) ? std::string_view(metadata.link_target) : (S_ISDIR(mode) ? "any" : ""),
      .user = metadata.owner_names.user,
      .group = metadata.owner_names.group,
      .attributes = attributes};
  if (const auto cause = inode.fault()) cannot_hold(path, *cause);
  assign(id, inode);
}

void Tree::assign(NodeId id, const format::InodeRecord& record) {
  const std::uint64_t device = is_device(record.mode) ? record.detail : 0;
  const std::string_view target = S_ISLNK(record.mode) ? record.text : std::string_view();
  SpillTexts::Place extras = 0;
  if (device != 0 || target.size() + record.user.size() + record.group.size() + record.attributes.size() != 0) {
    buffer_.clear();
    format::put_varint(buffer_, device);
    for (const std::string_view text : {target, record.user, record.group, record.attributes})
      format::put_text(buffer_, text);
    if (buffer_ != last_extras_) last_extras_place_ = texts_.add(last_extras_ = buffer_);
    extras = last_extras_place_;
  }
  Node& node = edit(id);
  node.mode = record.mode;
  node.uid = record.uid;
  node.gid = record.gid;
  node.mtime = {record.seconds, record.nanoseconds};
  node.extras = extras;
  node.time_is_unreliable = record.time_is_unreliable;
  node.compressed_size = record.compressed_size;
  node.is_implied = false;
  node.is_made_up = record.is_made_up;
}

format::InodeRecord Tree::record(const Node& node, std::string& texts) const {
  format::InodeRecord record{.number = node.number,
                             .mode = node.mode,
                             .links = node.links,
                             .uid = node.uid,
                             .gid = node.gid,
                             .seconds = node.mtime.seconds,
                             .nanoseconds = node.mtime.nanoseconds,
                             .time_is_unreliable = node.time_is_unreliable,
                             .is_made_up = node.is_made_up,
                             .compressed_size = node.compressed_size};
  if (node.extras == 0) return record;
  texts_.read(node.extras, texts);
  format::Fields fields(texts, "an inode");
  record.detail = fields.varint();
  for (std::string_view* text : {&record.text, &record.user, &record.group, &record.attributes}) *text = fields.text();
  if (drops_users_) record.user = {};
  if (drops_groups_) record.group = {};
  return record;
}

SpillId Tree::find_entry(std::uint64_t hash, NodeId directory, std::string_view name) const {
  return by_name_.find(hash, [&](SpillId id) {
    const Entry entry = entries_[id];
    texts_.read(entry.name, buffer_);
    return entry.directory == directory && buffer_ == name;
  });
}

NodeId Tree::child(NodeId directory, std::string_view name) const {
  return entries_[find_entry(hash_of(directory, name), directory, name)].node;
}

NodeId Tree::find(NodeId from, std::span<const std::string_view> names) const {
  for (const std::string_view name : names) from = child(from, name);
  return from;
}

void Tree::set_child(NodeId directory, std::string_view name, NodeId node) {
  const std::uint64_t hash = hash_of(directory, name);
  if (const SpillId id = find_entry(hash, directory, name); id != 0) {
    entries_.edit(id).node = node;
    return;
  }
  const SpillId id = next_id(entries_.size());
  const SpillId previous = std::exchange(edit(directory).last_entry, id);
  entries_.push_back({texts_.add(name), directory, node, previous});
  by_name_.add(hash, id);
}

bool Tree::has_entries(NodeId directory) const {
  SpillId id = nodes_[directory].last_entry;
  while (id != 0 && entries_[id].node == 0) id = entries_[id].previous;
  return id != 0;
}

void Tree::for_each_entry(NodeId directory, const SpillSorter::Visitor& visit) const {
  SpillSorter sorter(pool());
  for (SpillId id = nodes_[directory].last_entry; id != 0;) {
    const Entry entry = entries_[id];
    texts_.read(entry.name, buffer_);
    if (entry.node != 0) sorter.add(buffer_, entry.node);
    id = entry.previous;
  }
  sorter.for_each(visit);
}

NodeId Tree::make_directories(NodeId from, std::span<const std::string_view> names) {
  for (const std::string_view name : names) {
    NodeId next = child(from, name);
    if (next == 0) set_child(from, name, next = add_implied());
    if (!nodes_[next].is_directory()) return 0;
    from = next;
  }
  return from;
}

void Tree::normalise(const Stamps& stamps) {
  drops_users_ = stamps.owner.has_value();
  drops_groups_ = stamps.group.has_value();
  const bool changes_all = stamps.owner || stamps.group || stamps.mtime || stamps.latest_mtime;
  // Backwards, so that an implied directory comes after those in it. It takes the time of its newest entry.
  for (NodeId id = size(); id != 0; --id) {
    Node node = nodes_[id];
    if (!changes_all && !node.is_implied) continue;
    for (SpillId entry = node.is_implied ? node.last_entry : 0; entry != 0; entry = entries_[entry].previous) {
      node.mtime = std::max(node.mtime, nodes_[entries_[entry].node].mtime, is_before);
    }
    if (stamps.mtime || (stamps.latest_mtime && !is_before(node.mtime, *stamps.latest_mtime))) {
      node.mtime = stamps.mtime ? *stamps.mtime : *stamps.latest_mtime;
      node.time_is_unreliable = true;
    }
    node.uid = stamps.owner.value_or(node.uid);
    node.gid = stamps.group.value_or(node.gid);
    edit(id) = node;
  }
}

}  // namespace vfarch::packing
