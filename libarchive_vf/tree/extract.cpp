#include "vfarch/tooling/extract.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <mutex>
#include <set>
#include <unordered_map>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/path.h"
#include "read/file_digest.h"
#include "read/made_up.h"
#include "tree/acl.h"
#include "tree/destinations.h"
#include "tree/directory_cursor.h"
#include "tree/disk_directory.h"
#include "tree/disk_entry.h"
#include "tree/file_data.h"
#include "tree/restore_metadata.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch {
namespace tree {
namespace {

/// A thread's unit of work: this much of a large file, or this many smaller ones.
constexpr std::uint64_t kPartSize = 4U << 20;
constexpr std::size_t kBatchSize = 16;

/// The parts that are listed at a time, so that a file's size does not decide the memory.
constexpr std::size_t kMaxParts = 4096;

/// The entries that are listed at a time, so that their number does not either.
constexpr std::size_t kMaxEntries = 64U << 10;

struct Entry {
  std::string path;
  Stat stat;
  bool made = false;
};

/// A directory is finished last, because filling it needs permission and changes its time.
struct Directory {
  std::string path;
  std::optional<Stat> stat;  ///< Absent for an existing directory that keeps its own metadata.
  mode_t old_mode = 0;       ///< The mode that such a directory gets back.
};

/// Returns whether the last of them had to be made.
bool make_directories(const std::string& path) {
  const bool is_new = ::access(path.c_str(), F_OK) != 0;
  for (std::size_t end = 0; end != std::string::npos;) {
    end = path.find('/', end + 1);
    const std::string leading = path.substr(0, end);
    if (::mkdir(leading.c_str(), ACCESSPERMS) != 0 && errno != EEXIST) io::fail(leading, "create the directory");
  }
  return is_new;
}

class Extractor {
 public:
  Extractor(const Archive& archive, const Destinations& destinations, std::string directory, bool root_is_new,
            const ExtractOptions& options)
      : archive_(archive),
        destinations_(destinations),
        options_(options),
        threads_(io::thread_count(options.threads)),
        root_(std::move(directory)),
        root_is_new_(root_is_new),
        archive_file_(regular_file_at(archive_path(archive))),
        cursor_(root_),
        restorer_(archive, [this](const std::string& message) { warn(message); }) {}

  ExtractSummary run() {
    plan();
    make_entries();
    for (; !directories_.empty(); directories_.pop_back()) {
      attempt(directories_.back().path, [&] { finish_directory(directories_.back()); });
    }
    return summary_;
  }

 private:
  void make_entries() {
    std::vector<Entry*> small;
    std::vector<Entry*> large;
    for (Entry& entry : entries_) (entry.stat.data_size > kPartSize ? large : small).push_back(&entry);
    io::parallel_for((small.size() + kBatchSize - 1) / kBatchSize, threads_, [&](std::size_t batch) {
      DirectoryCursor cursor(root_);
      const std::size_t end = std::min(small.size(), (batch + 1) * kBatchSize);
      for (std::size_t i = batch * kBatchSize; i < end; ++i) make(*small[i], cursor);
    });
    for (Entry* entry : large) make(*entry, cursor_);
    for (Entry& entry : entries_) {
      if (entry.stat.links > 1 && entry.made) first_names_[entry.stat.inode] = std::move(entry.path);
    }
    for (Entry& entry : further_names_) make_further_name(entry);
    entries_.clear();
    further_names_.clear();
  }

  /// For progress, when the first entries are made before the last are listed. A hard link counts as its share.
  void count_all_bytes() {
    bytes_total_ = 0;
    try {
      destinations_.walk([&](const std::string&, const Stat& stat) {
        bytes_total_ += stat.data_size / stat.links;
        return true;
      });
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;  // Damage is reported where the extraction meets it.
    }
    has_total_ = true;
  }

  /// Makes the directories, and lists all else, which is made whenever the list is full.
  void plan() {
    destinations_.walk([&](const std::string& source, const Stat& stat) {
      const std::optional<std::string> destination = destinations_.of(source);
      if (!destination) return true;
      const std::string& path = *destination;
      ++summary_.paths;
      if (!attempt(path, [&] { prepare_parents(source); })) return false;
      if (S_ISDIR(stat.mode)) {
        // Listing it here keeps a damaged directory from ending the walk.
        return attempt(path, [&] {
          prepare_directory(path, stat, true);
          archive_.list(stat.inode, [](std::string_view, const Stat&) { return true; });
        });
      }
      if (const std::optional<std::string> rival = destinations_.rival_of(source)) {
        const Error clash(ErrorKind::refused,
                          {.file = root_.shown(path),
                           .cause = fmt::format("{} is left out, because {} gets the same name", source, *rival)});
        options_.overwrite ? warn(clash.what()) : void(attempt(path, [&] { throw Error(clash); }));
      } else if (stat.links > 1 && !first_names_.try_emplace(stat.inode).second) {
        further_names_.push_back({path, stat});
      } else {
        entries_.push_back({path, stat});
        if (!has_total_) bytes_total_ += stat.data_size;
      }
      if (entries_.size() + further_names_.size() >= kMaxEntries) {
        if (!has_total_) count_all_bytes();
        make_entries();
      }
      return true;
    });
    if (const std::uint64_t count = destinations_.stripped_away(); count != 0) {
      warn(fmt::format("{} {} left out, with no name left after stripping", count,
                       count == 1 ? "file is" : "files are"));
    }
  }

  /// `source` is a path in the archive.
  void prepare_parents(std::string_view source) {
    std::vector<std::pair<std::string, std::string_view>> missing;
    while (!source.empty()) {
      source = io::parent_of(source);
      std::string path = destinations_.of(std::string(source)).value_or("");
      if (prepared_.contains(path)) break;
      if (missing.emplace_back(std::move(path), source).first.empty()) break;
    }
    for (; !missing.empty(); missing.pop_back())
      prepare_directory(missing.back().first, archive_.resolve(missing.back().second), false);
  }

  void check_replaceable(const Place& place) const {
    if (!options_.overwrite) return refuse_existing(place);
    struct stat status {};
    if (::fstatat(place.directory, place.name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0 &&
        FileIdentity(status.st_dev, status.st_ino) == archive_file_) {
      throw Error(ErrorKind::refused,
                  {.file = place.shown, .cause = "is the archive itself, and is kept; extract into another directory"});
    }
  }

  /// Makes a directory, and returns false if there was one.
  bool make_directory(const Place& place) const {
    const auto make = [&] { return ::mkdirat(place.directory, place.name.c_str(), S_IRWXU) == 0; };
    if (make()) return true;
    struct stat status {};
    if (errno != EEXIST || ::fstatat(place.directory, place.name.c_str(), &status, AT_SYMLINK_NOFOLLOW) != 0) {
      io::fail(place.shown, "create");
    }
    if (S_ISDIR(status.st_mode)) return false;
    check_replaceable(place);
    if (::unlinkat(place.directory, place.name.c_str(), 0) != 0 || !make()) io::fail(place.shown, "replace");
    return true;
  }

  /// A directory that was there is filled, but takes the archive's metadata only if that is real, and it was
  /// selected, and is empty or may be overwritten.
  void prepare_directory(const std::string& path, const Stat& stat, bool selected) {
    if (prepared_.contains(path)) return;  // Stripping has united two, and the first one's metadata counts.
    if (!path.empty() && make_directory(place_of(path, cursor_))) {
      directories_.push_back({path, stat});
    } else {
      const int directory = cursor_.enter(path);
      const std::string self = path_through_proc(directory, "");
      struct stat old {};
      if (::fstat(directory, &old) != 0) io::fail(root_.shown(path), "examine");
      const bool unlocked = (old.st_mode & S_IRWXU) != S_IRWXU && ::chmod(self.c_str(), old.st_mode | S_IRWXU) == 0;
      if (::getxattr(self.c_str(), kDefaultAcl, nullptr, 0) > 0) restorer_.expect_inherited_acls();
      const bool may_change = (path.empty() && root_is_new_) || !read::is_made_up(archive_, stat);
      if (selected && may_change && (options_.overwrite || list_directory(directory, root_.shown(path), 1).empty())) {
        directories_.push_back({path, stat});
      } else if (unlocked) {
        directories_.push_back({path, std::nullopt, old.st_mode});
      }
    }
    prepared_.insert(path);
  }

  void finish_directory(const Directory& directory) {
    const std::string shown = root_.shown(directory.path);
    const io::Descriptor opened(::openat(cursor_.enter(directory.path), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!opened) io::fail(shown, "open the directory");
    if (directory.stat) {
      restorer_.restore(*directory.stat, opened.get(), shown);
    } else if (::fchmod(opened.get(), directory.old_mode) != 0) {
      io::fail(shown, "set the mode");
    }
  }

  Place place_of(const std::string& path, DirectoryCursor& cursor) const {
    return {cursor.enter(io::parent_of(path)), io::name_of(path), root_.shown(path)};
  }

  void make(Entry& entry, DirectoryCursor& cursor) {
    attempt(entry.path, [&] {
      const Place place = place_of(entry.path, cursor);
      check_replaceable(place);
      if (S_ISREG(entry.stat.mode)) {
        make_file(entry.stat, place);
      } else if (!make_special(entry.stat, place)) {
        return;
      }
      entry.made = true;
    });
  }

  void make_file(const Stat& stat, const Place& place) {
    const File file = archive_.open_file(stat.inode);
    PendingFile output(place);
    if (stat.data_size < stat.size) {
      read::verify_extents(archive_, stat.inode);  // Report an absurd size as damage, not as a failed write.
      if (::ftruncate(output.descriptor(), static_cast<off_t>(stat.size)) != 0) io::fail(place.shown, "write");
    }
    std::atomic<std::uint64_t> shares = 0;
    for (std::uint64_t data = file.next_data(0); data < stat.size;) {
      std::vector<std::uint64_t> parts;
      for (; data < stat.size && parts.size() < kMaxParts; data = file.next_data(parts.back() + kPartSize)) {
        parts.push_back(data - data % kPartSize);
      }
      io::parallel_for(parts.size(), stat.data_size > kPartSize ? threads_ : 1, [&](std::size_t part) {
        const std::uint64_t end = std::min(stat.size, parts[part] + kPartSize);
        shares += read_data(file, parts[part], end, [&](std::uint64_t offset, std::string_view bytes) {
          noting_full_disk([&] { io::write_at(output.descriptor(), offset, bytes, place.shown); });
          const std::lock_guard lock(mutex_);
          summary_.bytes += bytes.size();
          options_.progress(summary_.bytes, std::max(summary_.bytes, bytes_total_));
        });
      });
    }
    read::verify_digest(archive_, stat.inode, shares);
    restorer_.restore(stat, output.descriptor(), place.shown);
    output.commit(options_.overwrite);
  }

  /// Returns false for a device that this user may not make.
  bool make_special(const Stat& stat, const Place& place) {
    const std::string target = S_ISLNK(stat.mode) ? archive_.link_target(stat.inode) : "";
    const dev_t device = makedev(stat.device_major, stat.device_minor);
    bool forbidden = false;
    make_entry(place, options_.overwrite, [&](const char* name) {
      if (S_ISLNK(stat.mode)) return ::symlinkat(target.c_str(), place.directory, name);
      const int result = ::mknodat(place.directory, name, (stat.mode & S_IFMT) | S_IRUSR | S_IWUSR, device);
      forbidden = result != 0 && errno == EPERM && (S_ISCHR(stat.mode) || S_ISBLK(stat.mode));
      return forbidden ? 0 : result;
    });
    if (forbidden) {
      warn(fmt::format("{}: left out, because only root may make a device", place.shown));
    } else {
      restorer_.restore(stat, place);
    }
    return !forbidden;
  }

  void make_further_name(Entry& entry) {
    std::string& first = first_names_.at(entry.stat.inode);
    if (first.empty()) {
      make(entry, cursor_);
      if (entry.made) first = entry.path;
      return;
    }
    attempt(entry.path, [&] {
      DirectoryCursor source_cursor(root_);
      const Place source = place_of(first, source_cursor);
      const Place place = place_of(entry.path, cursor_);
      check_replaceable(place);
      make_entry(place, options_.overwrite, [&](const char* name) {
        return ::linkat(source.directory, source.name.c_str(), place.directory, name, 0);
      });
    });
  }

  /// errno belongs to a thread, so the thread that fails has to look at it.
  void noting_full_disk(const std::function<void()>& work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::io && (errno == ENOSPC || errno == EDQUOT)) disk_full_ = true;
      throw;
    }
  }

  /// Returns whether `work` went through, and reports it if not.
  bool attempt(const std::string& path, const std::function<void()>& work) {
    try {
      noting_full_disk(work);
      return true;
    } catch (const Error& error) {
      if (disk_full_ || error.kind() == ErrorKind::remote) throw;
      const std::string shown = root_.shown(path);
      const std::lock_guard lock(mutex_);
      ++summary_.failures;
      options_.fail(error.facts().file == shown ? error.what()
                                                : fmt::format("{}: not extracted: {}", shown, error.what()));
      return false;
    }
  }

  void warn(const std::string& message) {
    const std::lock_guard lock(mutex_);
    options_.warn(message);
  }

  const Archive& archive_;
  const Destinations& destinations_;
  const ExtractOptions& options_;
  unsigned threads_;
  DiskRoot root_;
  bool root_is_new_;
  std::optional<FileIdentity> archive_file_;
  DirectoryCursor cursor_;
  MetadataRestorer restorer_;

  std::set<std::string, std::less<>> prepared_;
  std::vector<Directory> directories_;
  std::vector<Entry> entries_;
  std::vector<Entry> further_names_;
  /// For each inode with several names, the path that it was made at. Empty until it is.
  std::unordered_map<InodeNumber, std::string> first_names_;
  std::uint64_t bytes_total_ = 0;
  bool has_total_ = false;

  std::atomic<bool> disk_full_ = false;
  std::mutex mutex_;  ///< Guards summary_ and the caller's handlers.
  ExtractSummary summary_;
};

}  // namespace
}  // namespace tree

ExtractSummary extract(const Archive& archive, const std::string& directory, const ExtractOptions& options) {
  // A mistyped path leaves no directory behind.
  const tree::Destinations destinations(archive, options);
  const bool is_new = tree::make_directories(directory);
  return tree::Extractor(archive, destinations, directory, is_new, options).run();
}

}  // namespace vfarch
