#pragma once

#include <span>

#include "format/catalog/records.h"
#include "pack/dedup/content_store.h"
#include "pack/plan/settings.h"
#include "tree/member.h"
#include "write/spill/spill_index.h"
#include "write/spill/spill_sorter.h"

namespace vfarch::packing {

/// A node's place in its Tree. 0 is none.
using NodeId = SpillId;

/// An inode of the input. Hard links are several names for one Node.
struct Node {
  Timestamp mtime;
  InodeNumber number = 0;        ///< 0 until the catalog is written.
  InodeNumber earlier = 0;       ///< What its path held in the previous generation, or 0.
  SpillTexts::Place extras = 0;  ///< What few inodes have: a device's number, and the texts of its record.
  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint32_t links = 0;  ///< Counted when the catalog is written.
  ContentId content = 0;
  SpillId last_entry = 0;  ///< Of a directory.
  /// Stands for a directory on disk: the one that it is, or that it was found in. See ReadHistory. 0 if there is none.
  std::uint32_t place = 0;
  std::uint32_t compressed_size = 0;  ///< The low bits of its size on disk, if it is stored decompressed.

  bool time_is_unreliable = false;  ///< So it cannot show that the file is unchanged.
  bool is_implied = false;          ///< A directory that the input only passes through.
  bool is_made_up = false;          ///< A directory that no generation's input has given metadata.
  bool is_partial = false;          ///< A directory that could not be listed.
  bool is_unreadable = false;       ///< Its path keeps its earlier version, or is left out.

  bool is_vouched_for = false;  ///< ReadHistory knows it to be the file that `earlier` was read from.
  bool drops_missing = false;   ///< A directory below which earlier paths go, if the input lacks them.

  bool is_directory() const;
};

/// The inodes and entries that one generation's input has. What an append keeps of the previous generation is not in
/// it. For one thread.
class Tree {
 public:
  static constexpr NodeId kRoot = 1;

  /// With an implied root.
  explicit Tree(SpillPool& pool);

  SpillPool& pool() const { return nodes_.pool(); }

  /// The number of nodes, which is also the highest id.
  NodeId size() const { return static_cast<NodeId>(nodes_.size() - 1); }

  Node operator[](NodeId id) const { return nodes_[id]; }

  /// The reference lasts until any list of the pool is next used.
  Node& edit(NodeId id) { return nodes_.edit(id); }

  NodeId add();

  /// Throws refused, naming `path`, for what the format cannot hold.
  void assign(NodeId id, const tree::Metadata& metadata, std::string_view path);
  void assign(NodeId id, const format::InodeRecord& record);

  /// Without a directory's name and parent, or a file's content. Its texts point into `texts`.
  format::InodeRecord record(const Node& node, std::string& texts) const;

  /// 0 if there is none.
  NodeId child(NodeId directory, std::string_view name) const;

  /// What `names` lead to, or 0.
  NodeId find(NodeId from, std::span<const std::string_view> names) const;

  /// In place of any entry of that name. With 0 it removes the entry.
  void set_child(NodeId directory, std::string_view name, NodeId node);

  bool has_entries(NodeId directory) const;

  /// Calls `visit(name, node)` in the byte order of the names. Entries that it adds are not visited.
  void for_each_entry(NodeId directory, const SpillSorter::Visitor& visit) const;

  /// The directory that `names` lead to, made with implied directories as needed. 0 if something else is in the way.
  NodeId make_directories(NodeId from, std::span<const std::string_view> names);

  /// Applies the options that replace owners and times, and gives implied directories their times.
  void normalise(const Stamps& stamps);

 private:
  struct Entry {
    SpillTexts::Place name;
    NodeId directory;
    NodeId node;       ///< 0 once it is removed.
    SpillId previous;  ///< In the same directory.
  };

  NodeId add_implied();
  SpillId find_entry(std::uint64_t hash, NodeId directory, std::string_view name) const;

  SpillArray<Node> nodes_;
  SpillArray<Entry> entries_;
  SpillIndex by_name_;
  SpillTexts texts_;
  mutable std::string buffer_;

  /// Most members of a tar have the same extras, which are their owner's names.
  std::string last_extras_;
  SpillTexts::Place last_extras_place_ = 0;
  bool drops_users_ = false;
  bool drops_groups_ = false;
};

}  // namespace vfarch::packing
