// The three views of a tree: an archive's, a directory's that follows no link, and that of plain paths, for a single
// file and for --dereference.

#include "tree/tree_view.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "format/base/digest.h"
#include "io/path.h"
#include "read/fetching.h"
#include "read/made_up.h"
#include "tree/directory_cursor.h"
#include "tree/disk_directory.h"
#include "tree/disk_entry.h"
#include "tree/follow_link.h"

namespace vfarch::tree {
namespace {

class ArchiveView : public TreeView {
 public:
  ArchiveView(const Archive& archive, InodeNumber top) : archive_(archive), top_(top) {}

  bool is_on_disk() const override { return false; }

  Node node(const Node* directory, const std::string& path) override {
    const Stat stat = directory == nullptr ? archive_.stat(top_)
                                           : archive_.lookup(directory->identity.second, io::last_name(path)).value();
    return {{0, stat.inode},
            stat.links > 1,
            S_ISREG(stat.mode) ? stat.size : 0,
            {.mode = stat.mode,
             .uid = stat.uid,
             .gid = stat.gid,
             .mtime = stat.mtime,
             .device_major = stat.device_major,
             .device_minor = stat.device_minor,
             .link_target = S_ISLNK(stat.mode) ? archive_.link_target(stat.inode) : "",
             .attributes = archive_.attributes(stat.inode)},
            read::is_made_up(archive_, stat)};
  }

  std::vector<std::string> names(const Node& directory, const std::string& /*path*/) override {
    std::vector<std::string> found;
    archive_.list(directory.identity.second, [&](std::string_view name, const Stat&) {
      found.emplace_back(name);
      return true;
    });
    return found;
  }

  std::unique_ptr<Content> open(Identity file, const std::string& /*path*/) const override {
    auto content = std::make_unique<ArchiveContent>(archive_.open_file(file.second));
    read::announce_walk(read::Reader::of(archive_), file.second);
    return content;
  }

 private:
  class ArchiveContent : public Content {
   public:
    explicit ArchiveContent(File file) : file_(std::move(file)) {}
    std::size_t read(std::uint64_t offset, std::span<char> buffer) const override { return file_.read(offset, buffer); }
    std::uint64_t next_data(std::uint64_t offset) const override { return file_.next_data(offset); }

   private:
    File file_;
  };

  const Archive& archive_;
  InodeNumber top_;
};

class DiskContent : public TreeView::Content {
 public:
  DiskContent(io::Descriptor file, std::string shown) : file_(std::move(file)), shown_(std::move(shown)) {}

  std::size_t read(std::uint64_t offset, std::span<char> buffer) const override {
    return io::read_at(file_.get(), offset, buffer, shown_);
  }

  std::uint64_t next_data(std::uint64_t offset) const override {
    const off_t data = ::lseek(file_.get(), static_cast<off_t>(offset), SEEK_DATA);
    return data >= 0 ? data : errno == ENXIO ? UINT64_MAX : offset;
  }

 private:
  io::Descriptor file_;
  std::string shown_;
};

TreeView::Node node_of(DiskEntry entry) {
  if (entry.problem) throw Error(ErrorKind::io, *entry.problem);
  std::ranges::sort(entry.metadata.attributes, {}, &Attribute::name);
  const auto [device, inode] = entry.identity;
  const std::uint64_t size = S_ISREG(entry.metadata.mode) ? entry.size : 0;
  const bool may_hold_more = S_ISREG(entry.metadata.mode) && size == 0;
  return {{device, inode}, entry.has_other_names, size, std::move(entry.metadata), false, may_hold_more};
}

class DiskView : public TreeView {
 public:
  explicit DiskView(const std::string& path) : root_(path), cursor_(root_) {}

  bool is_on_disk() const override { return true; }

  Node node(const Node* /*directory*/, const std::string& path) override {
    DiskEntry entry = read_entry(cursor_.enter(io::parent_of(path)), path.empty() ? "." : io::name_of(path),
                                 root_.shown(path.empty() ? "." : path));
    return node_of(std::move(entry));
  }

  std::vector<std::string> names(const Node& /*directory*/, const std::string& path) override {
    std::vector<std::string> found = list_directory(cursor_.enter(path), root_.shown(path));
    std::ranges::sort(found);
    return found;
  }

  std::unique_ptr<Content> open(Identity /*file*/, const std::string& path) const override {
    constexpr int kFlags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    std::string shown = root_.shown(path);
    DirectoryCursor cursor(root_);
    io::Descriptor file = open_beneath(root_.descriptor(), path, kFlags);
    if (!file) file = io::Descriptor(::openat(cursor.enter(io::parent_of(path)), io::name_of(path).c_str(), kFlags));
    if (!file) io::fail(shown, "open");
    return std::make_unique<DiskContent>(std::move(file), std::move(shown));
  }

 private:
  DiskRoot root_;
  DirectoryCursor cursor_;
};

class PathView : public TreeView {
 public:
  PathView(std::string root, bool dereference) : root_(std::move(root)), dereference_(dereference) {}

  bool is_on_disk() const override { return true; }

  Node node(const Node* /*directory*/, const std::string& path) override {
    DiskEntry entry = read_entry(AT_FDCWD, on_disk(path), on_disk(path));
    try {
      if (dereference_ && S_ISLNK(entry.metadata.mode)) entry = follow_link(on_disk(path));
    } catch (const Error&) {
      // The packer keeps such a link as a link.
    }
    return node_of(std::move(entry));
  }

  std::vector<std::string> names(const Node& /*directory*/, const std::string& path) override {
    std::vector<std::string> found = list_directory(DiskRoot(on_disk(path)).descriptor(), on_disk(path));
    std::ranges::sort(found);
    return found;
  }

  std::unique_ptr<Content> open(Identity /*file*/, const std::string& path) const override {
    io::Descriptor file(::open(on_disk(path).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (!file) io::fail(on_disk(path), "open");
    return std::make_unique<DiskContent>(std::move(file), on_disk(path));
  }

 private:
  std::string on_disk(const std::string& path) const { return path.empty() ? root_ : io::join_path(root_, path); }

  std::string root_;
  bool dereference_;
};

}  // namespace

bool same_bytes(const TreeView::Content& first, const TreeView::Content& second, std::uint64_t size,
                std::uint64_t start) {
  const std::size_t piece_size = std::min<std::uint64_t>(size, 256U << 10);
  const auto buffer = std::make_unique_for_overwrite<char[]>(2 * piece_size);
  for (std::uint64_t offset = start; offset < size; offset += piece_size) {
    // Looking for holes costs a system call, which a small file is spared.
    if (size > piece_size) offset = std::min(first.next_data(offset), second.next_data(offset));
    if (offset >= size) break;
    const std::size_t length = std::min<std::uint64_t>(piece_size, size - offset);
    char* const other = buffer.get() + piece_size;
    if (first.read(offset, {buffer.get(), length}) != length || second.read(offset, {other, length}) != length ||
        std::memcmp(buffer.get(), other, length) != 0) {
      return false;
    }
  }
  return true;
}

std::uint64_t digest_of(const TreeView::Content& content, std::uint64_t size) {
  const std::uint64_t piece_size = std::min<std::uint64_t>(size, 256U << 10);
  const auto buffer = std::make_unique_for_overwrite<char[]>(piece_size);
  format::Digest digest;
  for (std::uint64_t offset = 0; offset < size;) {
    const std::uint64_t data = offset == 0 ? 0 : std::min(content.next_data(offset), size);
    digest.add_zeros(data - offset);
    const std::uint64_t length = std::min(piece_size, size - data);
    const std::size_t count = content.read(data, {buffer.get(), length});
    digest.add({buffer.get(), count});
    digest.add_zeros(length - count);
    offset = data + length;
  }
  return format::Digest::of_file(digest.share(), size);
}

std::unique_ptr<TreeView::Content> disk_content(io::Descriptor file, std::string shown) {
  return std::make_unique<DiskContent>(std::move(file), std::move(shown));
}

std::unique_ptr<TreeView> view_archive(const Archive& archive, InodeNumber top) {
  return std::make_unique<ArchiveView>(archive, top);
}

std::unique_ptr<TreeView> view_directory(const std::string& path) { return std::make_unique<DiskView>(path); }

std::unique_ptr<TreeView> view_path(const std::string& path, bool dereference) {
  return std::make_unique<PathView>(path, dereference);
}

}  // namespace vfarch::tree
