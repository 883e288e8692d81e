// The answers to the kernel's requests.
//
// Unless the mount follows its archive, the daemon keeps no state for a file or a listing: a request names its node,
// and a directory's offset counts entries. Nothing then changes, so every answer tells the kernel to keep it, and opens
// are turned off where the kernel allows. With -o follow an answer lasts for a moment, and the tree is told of each
// lookup and each opening.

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

namespace vfarch::fusefs {
namespace {

/// How long the kernel may keep an answer, in seconds.
constexpr double kForever = 1e9;
constexpr double kMoment = 0.2;

constexpr std::uint64_t kBlockSize = 4096;
constexpr std::uint64_t kSectorSize = 512;

Filesystem& filesystem(fuse_req_t request) { return *static_cast<Filesystem*>(fuse_req_userdata(request)); }

double lifetime(const Filesystem& fs) { return fs.following != nullptr ? kMoment : kForever; }

/// Runs an operation that replies as its last step. If it throws, the request alone fails.
template <class Operation>
void serve(fuse_req_t request, const Operation& operation) {
  try {
    operation(filesystem(request));
  } catch (const StaleNode&) {
    fuse_reply_err(request, ESTALE);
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

fuse_entry_param to_entry(const Filesystem& fs, const Entry& found) {
  static_assert(kRootNode == FUSE_ROOT_ID);
  const Stat& stat = found.stat;
  fuse_entry_param entry{};
  entry.ino = found.node;
  entry.entry_timeout = lifetime(fs);
  // The kernel checks a directory's mode whenever a path leads through it, and must ask for a mode that it may not
  // keep.
  entry.attr_timeout = fs.screens_users && S_ISDIR(stat.mode) ? 0 : lifetime(fs);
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

std::optional<Entry> find(const Filesystem& fs, Node directory, std::string_view name) {
  // An NFS export asks for "." of any file, and nothing may lead above the mount's root.
  if (name == "." || (name == ".." && directory == kRootNode)) return Entry{directory, fs.tree->stat(directory)};
  return fs.tree->lookup(directory, name);
}

void init(void* user_data, fuse_conn_info* connection) {
  auto& fs = *static_cast<Filesystem*>(user_data);
  fs.kernel_capabilities = connection->capable;
  unsigned wanted = FUSE_CAP_PARALLEL_DIROPS;
  if (fs.following == nullptr) wanted |= FUSE_CAP_CACHE_SYMLINKS | FUSE_CAP_EXPORT_SUPPORT;
  if (fs.enforce_acls) wanted |= FUSE_CAP_POSIX_ACL;
  // The kernel's own limit would let a dozen slow reads hold up all others.
  if (fs.is_remote) connection->max_background = kMaxSlowRequests;
  connection->want |= wanted & connection->capable;
  connection->want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_READDIRPLUS_AUTO);
}

void lookup(fuse_req_t request, fuse_ino_t node, const char* name) {
  serve(request, [&](const Filesystem& fs) {
    const std::optional<Entry> found = find(fs, node, name);
    // Node 0 lets the kernel remember that there is no such name.
    const fuse_entry_param entry = found ? to_entry(fs, *found) : fuse_entry_param{.entry_timeout = lifetime(fs)};
    if (fuse_reply_entry(request, &entry) != 0) fs.tree->forget(entry.ino, 1);
  });
}

void forget(fuse_req_t request, fuse_ino_t node, std::uint64_t lookups) {
  filesystem(request).tree->forget(node, lookups);
  fuse_reply_none(request);
}

void getattr(fuse_req_t request, fuse_ino_t node, fuse_file_info* /*file*/) {
  serve(request, [&](const Filesystem& fs) {
    const fuse_entry_param entry = to_entry(fs, {node, fs.tree->stat(node)});
    fuse_reply_attr(request, &entry.attr, entry.attr_timeout);
  });
}

void readlink(fuse_req_t request, fuse_ino_t node) {
  serve(request, [&](const Filesystem& fs) { fuse_reply_readlink(request, fs.tree->link_target(node).c_str()); });
}

/// ENOSYS tells a kernel that has `capability` never to ask again.
template <unsigned capability>
void open(fuse_req_t request, fuse_ino_t node, fuse_file_info* file) {
  serve(request, [&](const Filesystem& fs) {
    if ((fs.kernel_capabilities & capability) != 0 && !fs.screens_users && fs.following == nullptr) {
      fuse_reply_err(request, ENOSYS);
      return;
    }
    const Tree::Opening opening = fs.tree->open(node);
    file->fh = opening.handle;
    file->keep_cache = file->cache_readdir = opening.keeps_cache ? 1 : 0;
    file->direct_io = opening.bypasses_cache ? 1 : 0;
    if (fuse_reply_open(request, file) != 0) fs.tree->release(node, opening.handle);
  });
}

void release(fuse_req_t request, fuse_ino_t node, fuse_file_info* file) {
  filesystem(request).tree->release(node, file->fh);
  fuse_reply_err(request, 0);
}

void read(fuse_req_t request, fuse_ino_t node, std::size_t size, off_t offset, fuse_file_info* file) {
  serve(request, [&](const Filesystem& fs) {
    const std::span<char> buffer = reply_buffer(size);
    // A reader with O_DIRECT never looks into the kernel's cache.
    const std::size_t filled = fs.store_ahead != nullptr && (file->flags & O_DIRECT) == 0
                                   ? fs.store_ahead->read(node, offset, buffer)
                                   : fs.tree->file(node).read(offset, buffer);
    fuse_reply_buf(request, buffer.data(), filled);
  });
}

void lseek(fuse_req_t request, fuse_ino_t node, off_t offset, int whence, fuse_file_info* /*file*/) {
  serve(request, [&](const Filesystem& fs) {
    const File file = fs.tree->file(node);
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
void readdir(fuse_req_t request, fuse_ino_t directory, std::size_t size, off_t offset, fuse_file_info* file) {
  serve(request, [&](const Filesystem& fs) {
    const std::span<char> buffer = reply_buffer(size);
    const bool is_start = offset == 0;
    std::vector<FileRange> files;
    std::size_t used = 0;
    const auto add = [&](std::string_view name, const Entry& found) {
      const std::string terminated(name);
      const fuse_entry_param entry = to_entry(fs, found);
      char* const end = buffer.data() + used;
      const std::size_t needed =
          with_attributes ? fuse_add_direntry_plus(request, end, size - used, terminated.c_str(), &entry, offset + 1)
                          : fuse_add_direntry(request, end, size - used, terminated.c_str(), &entry.attr, offset + 1);
      if (needed > size - used) return false;
      used += needed;
      ++offset;
      if (S_ISREG(found.stat.mode) && found.stat.size != 0) files.push_back({found.node, 0, found.stat.size});
      return true;
    };
    if (offset == 0) add(".", find(fs, directory, ".").value());
    if (offset == 1) add("..", find(fs, directory, "..").value());
    if (offset >= 2) fs.tree->list(directory, file->fh, offset - 2, add);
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
  const Generation generation = filesystem(request).tree->generation();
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
  serve(request, [&](const Filesystem& fs) {
    if (!fs.may_have_attributes) {
      fuse_reply_err(request, ENOSYS);  // The kernel then stops asking, which it would do for each file of an ls -l.
      return;
    }
    const std::vector<Attribute> attributes = fs.tree->attributes(node);
    if (const auto found = std::ranges::find(attributes, name, &Attribute::name); found != attributes.end()) {
      reply_sized(request, found->value, size);
    } else {
      fuse_reply_err(request, ENODATA);
    }
  });
}

void listxattr(fuse_req_t request, fuse_ino_t node, std::size_t size) {
  serve(request, [&](const Filesystem& fs) {
    std::string names;
    for (const Attribute& attribute : fs.tree->attributes(node)) {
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
  table.forget = forget;
  table.getattr = getattr;
  table.readlink = readlink;
  table.open = open<FUSE_CAP_NO_OPEN_SUPPORT>;
  table.opendir = open<FUSE_CAP_NO_OPENDIR_SUPPORT>;
  table.release = table.releasedir = release;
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
