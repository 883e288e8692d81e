#pragma once

#include <deque>
#include <map>
#include <memory>
#include <span>

#include "format/records.h"
#include "pack/dedup/content_store.h"
#include "tree/member.h"
#include "vfarch/pack.h"

namespace vfarch::packing {

/// An inode of the generation that is being made, or of the one before. Hard links are several names for one Node.
struct Node {
  /// What few inodes have.
  struct Extras {
    std::string link_target;
    OwnerNames owner_names;
    std::string attributes;  ///< Encoded.
  };
  using Children = std::map<std::string, Node*, std::less<>>;

  std::uint32_t mode = 0;
  std::uint32_t uid = 0;
  std::uint32_t gid = 0;
  std::uint32_t links = 0;  ///< Counted when the catalog is written.
  Timestamp mtime;
  std::uint64_t device = 0;
  ContentId content = 0;
  InodeNumber number = 0;   ///< 0 until the catalog is written.
  Node* earlier = nullptr;  ///< What its path held in the previous generation.

  bool time_is_normalised = false;  ///< So it cannot show that the file is unchanged.
  bool is_implied = false;          ///< A directory that the input only passes through.
  bool is_made_up = false;          ///< A directory that no generation's input has given metadata.
  bool is_partial = false;          ///< A directory that could not be listed.
  bool is_unreadable = false;       ///< Its path keeps its earlier version, or is left out.
  /// Stands for the directory on disk that its path leads from: see ReadHistory. 0 if it is not from disk.
  std::uint32_t place = 0;
  std::uint32_t compressed_size = 0;  ///< The low bits of its size on disk, if it is stored decompressed.

  std::unique_ptr<Extras> extras;
  std::unique_ptr<Children> children;  ///< For a directory, and only then.

  /// Throws refused, naming `path`, for what the format cannot hold.
  void assign(const tree::Metadata& metadata, std::string_view path);
  void assign(const format::InodeRecord& record);

  /// `name` and `parent` are used for a directory alone. The record points into this node.
  format::InodeRecord record(std::string_view name, InodeNumber parent, std::uint64_t content_number) const;

  bool is_directory() const { return children != nullptr; }

  /// Null if there is none, or this is no directory.
  Node* child(std::string_view name) const;
};

/// Owns the nodes of one generation.
class Tree {
 public:
  /// With an implied root.
  Tree();

  Node& root() { return nodes_.front(); }
  std::size_t size() const { return nodes_.size(); }
  const std::deque<Node>& nodes() const { return nodes_; }

  Node& add() { return nodes_.emplace_back(); }

  /// The directory that `names` lead to, made with implied directories as needed. Null if something else is in the way.
  Node* make_directories(Node& from, std::span<const std::string_view> names);

  /// Notes for each path what `previous` holds there. Implied directories take over their metadata.
  void compare_with(Node& previous);

  /// Applies the options that replace owners and times.
  void normalise(const PackOptions& options);

  /// Takes in, from the tree compared with, the paths that could not be read, and with `keep_missing` all that this one
  /// lacks. That tree must then outlive this one.
  void inherit(bool keep_missing);

 private:
  Node& add_implied();

  std::deque<Node> nodes_;
  std::vector<std::pair<Node*, Node*>> directory_pairs_;
};

/// What `names` lead to from `from`, or null. `from` may be null.
const Node* find_node(const Node* from, std::span<const std::string_view> names);

/// Throws refused, naming `path`, unless `name` can be a name in an archive.
void check_name(std::string_view name, std::string_view path);

}  // namespace vfarch::packing
