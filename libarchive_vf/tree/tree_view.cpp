#include "tree/tree_view.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "io/path.h"
#include "read/made_up.h"
#include "tree/directory_cursor.h"
#include "tree/disk_directory.h"
#include "tree/disk_entry.h"

namespace vfarch::tree {
namespace {

class ArchiveView : public TreeView {
 public:
  explicit ArchiveView(const Archive& archive) : archive_(archive) {}

  bool is_on_disk() const override { return false; }

  Node node(const Node* directory, const std::string& path) override {
    const Stat stat = directory == nullptr ? archive_.stat(kRootInode)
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
    return std::make_unique<ArchiveContent>(archive_.open_file(file.second));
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
};

class DiskView : public TreeView {
 public:
  explicit DiskView(const std::string& path) : root_(path), cursor_(root_) {}

  bool is_on_disk() const override { return true; }

  Node node(const Node* /*directory*/, const std::string& path) override {
    DiskEntry entry = read_entry(cursor_.enter(io::parent_of(path)), path.empty() ? "." : io::name_of(path),
                                 root_.shown(path.empty() ? "." : path));
    if (entry.problem) throw Error(ErrorKind::io, *entry.problem);
    std::ranges::sort(entry.metadata.attributes, {}, &Attribute::name);
    const auto [device, inode] = entry.identity;
    const std::uint64_t size = S_ISREG(entry.metadata.mode) ? entry.size : 0;
    const bool may_hold_more = S_ISREG(entry.metadata.mode) && size == 0;
    return {{device, inode}, entry.has_other_names, size, std::move(entry.metadata), false, may_hold_more};
  }

  std::vector<std::string> names(const Node& /*directory*/, const std::string& path) override {
    std::vector<std::string> found = list_directory(cursor_.enter(path), root_.shown(path));
    std::ranges::sort(found);
    return found;
  }

  std::unique_ptr<Content> open(Identity /*file*/, const std::string& path) const override {
    DirectoryCursor cursor(root_);
    std::string shown = root_.shown(path);
    io::Descriptor file(::openat(cursor.enter(io::parent_of(path)), io::name_of(path).c_str(),
                                 O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (!file) io::fail(shown, "open");
    return std::make_unique<DiskContent>(std::move(file), std::move(shown));
  }

 private:
  class DiskContent : public Content {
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

  DiskRoot root_;
  DirectoryCursor cursor_;
};

}  // namespace

std::unique_ptr<TreeView> view_archive(const Archive& archive) { return std::make_unique<ArchiveView>(archive); }

std::unique_ptr<TreeView> view_directory(const std::string& path) { return std::make_unique<DiskView>(path); }

}  // namespace vfarch::tree
