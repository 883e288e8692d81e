#include "tree/decompressed_view.h"

#include <sys/stat.h>

#include <algorithm>
#include <map>

#include "decompress/decompress.h"
#include "io/path.h"
#include "vfarch/tooling/selection.h"

namespace vfarch::tree {
namespace {

/// It can only be read in order, as a comparison reads a file of unknown size.
class DecompressedContent : public TreeView::Content {
 public:
  DecompressedContent(std::unique_ptr<Content> file, const std::string& name) : file_(std::move(file)) {
    const auto read = [this, offset = std::uint64_t{0}](std::span<char> buffer) mutable {
      const std::size_t size = file_->read(offset, buffer);
      offset += size;
      return size;
    };
    stream_ = decompress::open(io::stream_from(read), name);
  }

  std::size_t read(std::uint64_t /*offset*/, std::span<char> buffer) const override { return stream_->read(buffer); }
  std::uint64_t next_data(std::uint64_t offset) const override { return offset; }

 private:
  std::unique_ptr<Content> file_;
  std::unique_ptr<io::BlockStream> stream_;
};

class DecompressedView : public TreeView {
 public:
  DecompressedView(std::unique_ptr<TreeView> disk, const Archive& archive)
      : disk_(std::move(disk)), archive_(archive) {}

  bool is_on_disk() const override { return true; }

  Node node(const Node* directory, const std::string& path) override {
    const auto found = disk_paths_.find(path);
    if (found == disk_paths_.end()) return disk_->node(directory, path);
    Node node = disk_->node(directory, found->second);
    node.size = 0;
    node.may_hold_more = S_ISREG(node.metadata.mode);
    return node;
  }

  std::vector<std::string> names(const Node& directory, const std::string& path) override {
    const std::vector<std::string> on_disk = disk_->names(directory, path);
    std::vector<std::string> names;
    for (const std::string& name : on_disk) {
      const std::optional<std::string_view> plain = decompress::without_suffix(name);
      const bool is_renamed = plain && !std::ranges::binary_search(on_disk, *plain) && !holds(path, name) &&
                              holds(path, *plain) &&
                              disk_paths_.emplace(io::join_path(path, *plain), io::join_path(path, name)).second;
      names.emplace_back(is_renamed ? *plain : name);
    }
    std::ranges::sort(names);
    return names;
  }

  std::unique_ptr<Content> open(Identity file, const std::string& path) const override {
    const auto found = disk_paths_.find(path);
    if (found == disk_paths_.end()) return disk_->open(file, path);
    return std::make_unique<DecompressedContent>(disk_->open(file, found->second), found->second);
  }

 private:
  bool holds(std::string_view directory, std::string_view name) const {
    return find_path(archive_, io::join_path(directory, name)).has_value();
  }

  std::unique_ptr<TreeView> disk_;
  const Archive& archive_;
  std::map<std::string, std::string> disk_paths_;  ///< By the path in the archive.
};

}  // namespace

std::unique_ptr<TreeView> view_decompressed(std::unique_ptr<TreeView> disk, const Archive& archive) {
  return std::make_unique<DecompressedView>(std::move(disk), archive);
}

}  // namespace vfarch::tree
