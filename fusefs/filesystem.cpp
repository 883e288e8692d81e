// The answers to the kernel's requests.
//
// The daemon keeps no state for a file or a listing: a request names its inode, and a directory's offset counts
// entries. Nothing ever changes, so every answer tells the kernel to keep it, and opens are turned off where the kernel
// allows.

#include "filesystem.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <vector>

#include "log.h"
#include "serve.h"
#include "store_ahead.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::fusefs {
namespace {

/// In seconds. Nothing ever changes, so the kernel may keep every answer.
constexpr double kForever = 1e9;
constexpr std::uint64_t kBlockSize = 4096;
constexpr std::uint64_t kSectorSize = 512;

Filesystem& filesystem(fuse_req_t request) { return *static_cast<Filesystem*>(fuse_req_userdata(request)); }

/// The kernel calls the mount's root 1, whichever directory that is.
InodeNumber to_inode(const Filesystem& fs, fuse_ino_t node) { return node == FUSE_ROOT_ID ? fs.root : node; }

/// Runs an operation that replies as its last step. If it throws, the request alone fails.
template <class Operation>
void serve(fuse_req_t request, fuse_ino_t node, const Operation& operation) {
  try {
    const Filesystem& fs = filesystem(request);
    operation(fs, to_inode(fs, node));
  } catch (const std::bad_alloc&) {
    fuse_reply_err(request, ENOMEM);
  } catch (const std::exception& error) {
    const auto* const ours = dynamic_cast<const Error*>(&error);
    const bool is_damage = ours != nullptr && ours->kind() == ErrorKind::damaged;
    log_once(error.what() + std::string(is_damage ? "; 'vfarch check' lists the damaged files" : ""));
    fuse_reply_err(request, EIO);
  }
}

/// Room for a reply, which lasts until this thread asks again.
std::span<char> reply_buffer(std::size_t size) {
  thread_local std::vector<char> buffer;
  if (buffer.size() < size) buffer.resize(size);
  return {buffer.data(), size};
}

fuse_entry_param to_entry(const Filesystem& fs, const Stat& stat) {
  fuse_entry_param entry{};
  entry.ino = stat.inode == fs.root ? FUSE_ROOT_ID : stat.inode;
  entry.entry_timeout = kForever;
  // The kernel checks a directory's mode whenever a path leads through it, and must ask for a mode that it may not
  // keep.
  entry.attr_timeout = fs.screens_users && S_ISDIR(stat.mode) ? 0 : kForever;
  struct stat& status = entry.attr;
  status.st_ino = stat.inode;
  status.st_mode = stat.mode;
  status.st_nlink = stat.links;
  status.st_uid = fs.uid.value_or(stat.uid);
  status.st_gid = fs.gid.value_or(stat.gid);
  status.st_rdev = makedev(stat.device_major, stat.device_minor);
  status.st_size = static_cast<off_t>(stat.size);
  status.st_blocks = static_cast<blkcnt_t>((stat.data_size + kSectorSize - 1) / kSectorSize);
  status.st_blksize = kBlockSize;
  status.st_atim = status.st_ctim = status.st_mtim = {stat.mtime.seconds, stat.mtime.nanoseconds};
  return entry;
}

std::optional<Stat> find(const Filesystem& fs, InodeNumber directory, std::string_view name) {
  // An NFS export asks for "." of any file, and nothing may lead above the mount's root.
  if (name == "." || (name == ".." && directory == fs.root)) return fs.archive.stat(directory);
  return fs.archive.lookup(directory, name);
}

void init(void* user_data, fuse_conn_info* connection) {
  auto& fs = *static_cast<Filesystem*>(user_data);
  fs.kernel_capabilities = connection->capable;
  unsigned wanted = FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT | FUSE_CAP_PARALLEL_DIROPS;
  if (fs.enforce_acls) wanted |= FUSE_CAP_POSIX_ACL;
  // The kernel's own limit would let a dozen slow reads hold up all others.
  if (is_url(archive_path(fs.archive))) connection->max_background = kMaxSlowRequests;
  connection->want |= wanted & connection->capable;
  connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_READDIRPLUS_AUTO);
}

void lookup(fuse_req_t request, fuse_ino_t node, const char* name) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber directory) {
    const std::optional<Stat> stat = find(fs, directory, name);
    // Inode 0 lets the kernel remember that there is no such name.
    const fuse_entry_param entry = stat ? to_entry(fs, *stat) : fuse_entry_param{.entry_timeout = kForever};
    fuse_reply_entry(request, &entry);
  });
}

void getattr(fuse_req_t request, fuse_ino_t node, fuse_file_info* /*file*/) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    const fuse_entry_param entry = to_entry(fs, fs.archive.stat(inode));
    fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
  });
}

void readlink(fuse_req_t request, fuse_ino_t node) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    fuse_reply_readlink(request, fs.archive.link_target(inode).c_str());
  });
}

/// Opening needs no state. ENOSYS tells a kernel that has `capability` never to ask again.
template <unsigned capability>
void open(fuse_req_t request, fuse_ino_t /*node*/, fuse_file_info* file) {
  const Filesystem& fs = filesystem(request);
  if ((fs.kernel_capabilities & capability) != 0 && !fs.screens_users) {
    fuse_reply_err(request, ENOSYS);
    return;
  }
  file->keep_cache = 1;
  file->cache_readdir = 1;
  fuse_reply_open(request, file);
}

void read(fuse_req_t request, fuse_ino_t node, std::size_t size, off_t offset, fuse_file_info* file) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    const std::span<char> buffer = reply_buffer(size);
    // A reader with O_DIRECT never looks into the kernel's cache.
    const std::size_t filled = fs.store_ahead != nullptr && (file->flags & O_DIRECT) == 0
                                   ? fs.store_ahead->read(inode, offset, buffer)
                                   : fs.archive.open_file(inode).read(offset, buffer);
    fuse_reply_buf(request, buffer.data(), filled);
  });
}

void lseek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence, fuse_file_info* /*file*/) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    const File file = fs.archive.open_file(inode);
    const std::uint64_t start = std::min<std::uint64_t>(offset, file.size());
    const std::uint64_t found = whence == SEEK_DATA ? file.next_data(start) : file.next_hole(start);
    if ((whence == SEEK_DATA ? found : start) == file.size()) {
      fuse_reply_err(request, ENXIO);
    } else {
      fuse_reply_lseek(request, static_cast<off_t>(found));
    }
  });
}

/// A directory offset is a count of entries, "." and ".." first, so it stays valid without any state.
template <bool with_attributes>
void readdir(fuse_req_t request, fuse_ino_t node, std::size_t size, off_t offset, fuse_file_info* /*file*/) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber directory) {
    const std::span<char> buffer = reply_buffer(size);
    const bool is_start = offset == 0;
    std::vector<FileRange> files;
    std::size_t used = 0;
    const auto add = [&](std::string_view name, const Stat& stat) {
      const std::string terminated(name);
      const fuse_entry_param entry = to_entry(fs, stat);
      char* const end = buffer.data() + used;
      const std::size_t needed =
          with_attributes ? fuse_add_direntry_plus(request, end, size - used, terminated.c_str(), &entry, offset + 1)
                          : fuse_add_direntry(request, end, size - used, terminated.c_str(), &entry.attr, offset + 1);
      if (needed > size - used) return false;
      used += needed;
      ++offset;
      if (S_ISREG(stat.mode) && stat.size != 0) files.push_back({stat.inode, 0, stat.size});
      return true;
    };
    if (offset == 0) add(".", fs.archive.stat(directory));
    if (offset == 1) add("..", find(fs, directory, "..").value());
    if (offset >= 2) fs.archive.list(directory, add, offset - 2);
    // Only a listing with attributes gives the kernel inodes to store into. It has them all when it asks for more in
    // vain.
    if (with_attributes && fs.store_ahead != nullptr) {
      fs.store_ahead->note_listing(directory, is_start, files);
      if (used == 0) fs.store_ahead->note_end_of_listing(directory);
    }
    fuse_reply_buf(request, buffer.data(), used);
  });
}

void statfs(fuse_req_t request, fuse_ino_t /*node*/) {
  const Generation& generation = filesystem(request).archive.generation();
  struct statvfs totals {};
  totals.f_bsize = totals.f_frsize = kBlockSize;
  totals.f_blocks = (generation.data_size + kBlockSize - 1) / kBlockSize;
  // df hides a filesystem of no blocks.
  totals.f_blocks = std::max<fsblkcnt_t>(totals.f_blocks, 1);
  totals.f_files = generation.inodes;
  totals.f_namemax = NAME_MAX;
  fuse_reply_statfs(request, &totals);
}

/// A `size` of 0 asks how long the answer is.
void reply_sized(fuse_req_t request, std::string_view answer, std::size_t size) {
  if (size == 0) {
    fuse_reply_xattr(request, answer.size());
  } else if (answer.size() > size) {
    fuse_reply_err(request, ERANGE);
  } else {
    fuse_reply_buf(request, answer.data(), answer.size());
  }
}

void getxattr(fuse_req_t request, fuse_ino_t node, const char* name, std::size_t size) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    if (!fs.archive.generation().has_attributes) {
      fuse_reply_err(request, ENOSYS);  // The kernel then stops asking, which it would do for each file of an ls -l.
      return;
    }
    const std::vector<Attribute> attributes = fs.archive.attributes(inode);
    if (const auto found = std::ranges::find(attributes, name, &Attribute::name); found != attributes.end()) {
      reply_sized(request, found->value, size);
    } else {
      fuse_reply_err(request, ENODATA);
    }
  });
}

void listxattr(fuse_req_t request, fuse_ino_t node, std::size_t size) {
  serve(request, node, [&](const Filesystem& fs, InodeNumber inode) {
    std::string names;
    for (const Attribute& attribute : fs.archive.attributes(inode)) {
      if (fuse_req_ctx(request)->uid == 0 || !attribute.name.starts_with("trusted.")) names += attribute.name + '\0';
    }
    reply_sized(request, names, size);
  });
}

}  // namespace

fuse_lowlevel_ops operations() {
  fuse_lowlevel_ops table{};
  table.init = init;
  table.lookup = lookup;
  table.getattr = getattr;
  table.readlink = readlink;
  table.open = open<FUSE_CAP_NO_OPEN_SUPPORT>;
  table.opendir = open<FUSE_CAP_NO_OPENDIR_SUPPORT>;
  table.read = read;
  table.lseek = lseek;
  table.readdir = readdir<false>;
  table.readdirplus = readdir<true>;
  table.statfs = statfs;
  table.getxattr = getxattr;
  table.listxattr = listxattr;
  return table;
}

}  // namespace vfarch::fusefs
