#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/file.h"
#include "tree/member.h"
#include "vfarch/archive.h"

namespace vfarch::tree {

/// A tree as a comparison sees it, be it in an archive or on disk. Methods throw Error.
class TreeView {
 public:
  /// A device and an inode number.
  using Identity = std::pair<std::uint64_t, std::uint64_t>;

  struct Node {
    Identity identity;
    bool has_other_names = false;
    std::uint64_t size = 0;      ///< Of a regular file.
    Metadata metadata;           ///< With attributes sorted by name, and without the owner's names.
    bool is_made_up = false;     ///< Its metadata says nothing about the input.
    bool may_hold_more = false;  ///< Than its size says: an empty file on disk, as those in /proc claim to be.
  };

  class Content {
   public:
    virtual ~Content() = default;
    virtual std::size_t read(std::uint64_t offset, std::span<char> buffer) const = 0;
    /// The first offset at or after `offset` that may hold data; the file's size or more if there is none.
    virtual std::uint64_t next_data(std::uint64_t offset) const = 0;
  };

  virtual ~TreeView() = default;

  virtual bool is_on_disk() const = 0;

  /// `directory` is the node of the path's parent, and null for the root.
  virtual Node node(const Node* directory, const std::string& path) = 0;

  /// In byte order.
  virtual std::vector<std::string> names(const Node& directory, const std::string& path) = 0;

  /// Many threads may call this at once.
  virtual std::unique_ptr<Content> open(Identity file, const std::string& path) const = 0;
};

/// Whether the bytes from `start` up to `size` are equal. What is a hole in both is not read.
bool same_bytes(const TreeView::Content& first, const TreeView::Content& second, std::uint64_t size,
                std::uint64_t start = 0);

/// The digest of a file of the first `size` bytes.
std::uint64_t digest_of(const TreeView::Content& content, std::uint64_t size);

/// A regular file on disk.
std::unique_ptr<TreeView::Content> disk_content(io::Descriptor file, std::string shown);

/// The root of the view is `top`, which may be of any type.
std::unique_ptr<TreeView> view_archive(const Archive& archive, InodeNumber top = kRootInode);

/// It follows no link below `path`.
std::unique_ptr<TreeView> view_directory(const std::string& path);

/// What is at `path`, of any type. With `dereference`, each link that follow_link() accepts stands for its target.
std::unique_ptr<TreeView> view_path(const std::string& path, bool dereference);

}  // namespace vfarch::tree
