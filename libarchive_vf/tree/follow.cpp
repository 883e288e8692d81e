// A follower holds three views: the generation that it is at, the one before its last move, and the newest bytes that
// it has seen. It walks through the generations of those bytes before it looks for newer ones.
//
// Newer bytes either *continue* the archive, and hold all its generations, or replace it. A replacement has numbers of
// its own, for generations, inodes and contents alike. There the follower goes on with the first generation that is
// dated after its own, and files are matched by their paths and digests.

#include "vfarch/tooling/follow.h"

#include <sys/stat.h>

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "io/path.h"
#include "keys/minisign.h"
#include "read/container/fingerprints.h"
#include "read/layers.h"
#include "read/reader.h"
#include "tree/archive_watch.h"
#include "tree/tree_view.h"
#include "vfarch/tooling/compare.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/selection.h"

namespace vfarch {
namespace {

using read::Reader;

/// A new file is compared with at most so many that lost their names in the same generation: the nearest by path.
constexpr std::size_t kMaxRenamed = 64;

std::uint32_t generation_count(const Archive& archive) { return Reader::of(archive).end().trailer.generation; }

format::ContentRecord content_in(const Archive& archive, InodeNumber file) {
  const Reader& reader = Reader::of(archive);
  return reader.naming_errors([&] { return reader.content_of(file); });
}

/// How many of their first bytes two contents of one archive take from the same places.
std::uint64_t shared_start(const Reader& later, const format::ContentRecord& longer, const Reader& earlier,
                           const format::ContentRecord& shorter) {
  read::ExtentCursor ours(later.catalog(), longer, 0);
  read::ExtentCursor theirs(earlier.catalog(), shorter, 0);
  for (;;) {
    format::Extent extent = ours.extent();
    const std::uint64_t length = std::exchange(extent.length, theirs.extent().length);
    if (extent != theirs.extent()) return extent.offset;
    if (length != extent.length || !theirs.next() || !ours.next())
      return extent.offset + std::min(length, extent.length);
  }
}

std::optional<Stat> regular(std::optional<Stat> stat) { return stat && S_ISREG(stat->mode) ? stat : std::nullopt; }

/// Whether `later` has the generation that `earlier` has open. Its trailer may be another, since an index or a
/// signature adds one. Two archives of like files can agree in where the catalog lies, so the fingerprint must agree
/// too, and for an archive that has none, the date and the first digests.
bool continues(const Archive& earlier, const Archive& later) {
  const Reader& ours = Reader::of(earlier);
  const format::Trailer& trailer = ours.trailer();
  if (trailer.generation > generation_count(later) || trailer.end() > Reader::of(later).file().size()) return false;
  const auto theirs = Reader::of(later).open_generation(trailer.generation);
  if (theirs->trailer().catalog != trailer.catalog || theirs->generation().date != ours.generation().date) return false;
  const std::optional<format::Fingerprint> fingerprint = read::find_fingerprint(theirs->file(), trailer);
  const format::Page* const others = theirs->catalog().contents.root();
  try {
    const format::Page* const contents = ours.catalog().contents.root();
    return fingerprint == read::find_fingerprint(ours.file(), trailer) &&
           (contents == nullptr || others == nullptr ? contents == others : *contents == *others);
  } catch (const Error&) {
    return false;  // The earlier bytes are gone: from a server, or written over.
  }
}

/// It warns of nothing, since an unfinished end is usual while a writer is at work.
OpenOptions for_newest(OpenOptions options) {
  options.generation = 0;
  options.generation_name.clear();
  options.at.reset();
  options.warn = nullptr;
  options.keys = with_ring(std::move(options.keys));
  // The files are read now, since a daemon leaves the directory that their paths start from.
  if (!options.keys.trust.empty()) {
    for (const keys::PublicKey& key : keys::read_public_keys(std::exchange(options.keys.trust, {}))) {
      options.keys.trust.push_back(key.text());
    }
  }
  return options;
}

}  // namespace

FileDigest stored_digest(const Archive& archive, InodeNumber file) {
  const format::ContentRecord content = content_in(archive, file);
  return {content.size, content.digest};
}

bool starts_with(const Archive& later, InodeNumber file, const Archive& earlier, InodeNumber start) {
  const format::ContentRecord longer = content_in(later, file);
  const format::ContentRecord shorter = content_in(earlier, start);
  if (shorter.size == 0 || shorter.size > longer.size) return shorter.size == 0;
  if (shorter.size == longer.size && shorter.digest != longer.digest) return false;
  if (shorter.number == longer.number && shorter.size == longer.size) return true;
  const Reader& reader = Reader::of(later);
  const std::uint64_t shared =
      reader.naming_errors([&] { return shared_start(reader, longer, Reader::of(earlier), shorter); });
  return tree::same_bytes(*tree::view_archive(later)->open({0, file}, ""),
                          *tree::view_archive(earlier)->open({0, start}, ""), shorter.size, shared);
}

bool starts_with(const Archive& later, InodeNumber file, const FileDigest& start) {
  const FileDigest whole = stored_digest(later, file);
  if (start.size == 0 || start.size >= whole.size) return start.size == 0 || start == whole;
  return tree::digest_of(*tree::view_archive(later)->open({0, file}, ""), start.size) == start.digest;
}

struct Follower::State {
  /// Takes in newer bytes, if there are any. Returns whether a look may find more at once.
  bool look() {
    try {
      std::shared_ptr<const io::ByteSource> source = watch.look();
      if (!source) return false;
      is_replaced |= watch.has_new_file();
      // All of a cache's memory is fresh after each commit, and huge pages would make that dear.
      const Archive found = Reader::archive(
          Reader::open(read::open_layers(std::move(source), options), options, {.own_huge_pages = false}));
      const std::uint32_t number = current.generation().number;
      is_replaced = is_replaced || !continues(current, found);
      if (is_replaced) {
        next_number = first_after(current.generation().date, found);
      } else if (generation_count(found) > number) {
        current = open_generation(found, number);  // A server no longer has the bytes that it was read from.
        next_number = number + 1;
      } else {
        complaint.clear();
        return true;
      }
      newest = found;
      complaint.clear();
      return true;
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::unsupported) throw;
      if (error.kind() == ErrorKind::remote || error.kind() == ErrorKind::io) watch.look_again();
      if (std::exchange(complaint, error.what()) != error.what() && warn) {
        warn(complaint + "; waiting for that to pass");
      }
      return false;
    }
  }

  static std::uint32_t first_after(std::optional<std::int64_t> date, const Archive& archive) {
    std::uint32_t number = generation_count(archive);
    while (date && number > 1 && open_generation(archive, number - 1).generation().date > date) --number;
    return number;
  }

  bool has_next() {
    while (next_number > generation_count(newest)) {
      if (!look()) return false;
    }
    return true;
  }

  void move_to(std::uint32_t number) {
    previous = std::exchange(current, open_generation(newest, number));
    next_number = number + 1;
    was_replaced = std::exchange(is_replaced, false);
  }

  /// Returns what `compare` does. A server no longer has an archive that was replaced, so where `previous` cannot be
  /// read, the replacement's copy of that generation takes its place.
  template <class Compare>
  auto with_previous(const Compare& compare) {
    try {
      return compare();
    } catch (const Error& error) {
      if (!was_replaced || error.kind() != ErrorKind::remote) throw;
      const auto signs = [](const Generation& one) { return std::tie(one.date, one.label, one.inodes, one.size); };
      for (std::uint32_t number = current.generation().number; number > 0; --number) {
        Archive copy = open_generation(current, number);
        if (signs(copy.generation()) != signs(previous.generation())) continue;
        previous = std::move(copy);
        return compare();
      }
      throw;
    }
  }

  /// Whether a file of `current` starts with one of `previous`.
  bool extends(const Stat& after, const Stat& before) const {
    return was_replaced ? starts_with(current, after.inode, stored_digest(previous, before.inode))
                        : starts_with(current, after.inode, previous, before.inode);
  }

  /// Where the new bytes of `after` start, if it had been `before`.
  std::uint64_t new_from(const std::optional<Stat>& before, const Stat& after) const {
    if (!before) return 0;
    if (extends(after, *before)) return before->size;
    // A prune may have gone back to a generation in which the file was shorter.
    const bool was_longer = after.size < before->size && was_replaced;
    return was_longer && starts_with(previous, before->inode, stored_digest(current, after.inode)) ? after.size : 0;
  }

  std::vector<std::string> candidates(const std::vector<std::string>& paths) const;
  std::vector<Addition> additions(const std::vector<std::string>& paths) const;
  std::vector<Addition> additions_to(const std::string& path) const;

  tree::ArchiveWatch watch;
  OpenOptions options;
  WarningHandler warn;
  Archive previous;
  Archive current;
  Archive newest;
  std::uint32_t next_number;  ///< Of the generation of `newest` that follows `current`. It may not exist yet.
  std::string complaint;      ///< The last one, which is not repeated.
  bool is_replaced = false;   ///< `newest` does not continue `current`.
  bool was_replaced = false;  ///< `current` does not continue `previous`.
};

Follower::Follower(const Archive& archive, const std::string& location, const OpenOptions& options)
    : state_(std::make_unique<State>(State{tree::ArchiveWatch(location, options.cache_size / 4), for_newest(options),
                                           options.warn, archive, archive, archive, archive.generation().number + 1,
                                           ""})) {}

Follower::~Follower() = default;

const Archive& Follower::archive() const { return state_->current; }

bool Follower::was_replaced() const { return state_->was_replaced; }

bool Follower::next(std::optional<std::chrono::milliseconds> patience, const std::stop_token& stop) {
  const std::stop_callback on_stop(stop, [this] { state_->watch.interrupt(); });
  const auto start = std::chrono::steady_clock::now();
  while (!state_->has_next()) {
    const auto spent = std::chrono::floor<std::chrono::milliseconds>(std::chrono::steady_clock::now() - start);
    if (stop.stop_requested() || (patience && spent >= *patience)) return false;
    state_->watch.wait(patience ? std::optional(*patience - spent) : std::nullopt);
  }
  state_->move_to(state_->next_number);
  return true;
}

bool Follower::catch_up() {
  if (!state_->has_next()) return false;
  state_->move_to(generation_count(state_->newest));
  return true;
}

std::vector<Addition> Follower::additions_to(const std::string& path) const {
  return state_->with_previous([&] { return state_->additions_to(path); });
}

std::vector<Addition> Follower::additions(const std::vector<std::string>& paths) const {
  return state_->with_previous([&] { return state_->additions(paths); });
}

std::vector<Addition> Follower::State::additions_to(const std::string& path) const {
  const auto file_in = [&](const Archive& archive) -> std::optional<Stat> {
    try {
      return regular(archive.resolve(path));
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::not_found) throw;
      return std::nullopt;
    }
  };
  const std::optional<Stat> before = file_in(previous);
  const std::optional<Stat> after = file_in(current);
  const std::uint64_t offset = after ? new_from(before, *after) : 0;
  std::vector<Addition> added;
  if (before && before->size != 0 && offset == 0) {
    for (Addition& other : additions({})) {
      if (other.offset != before->size) continue;
      const auto was = find_path(previous, other.old_path.empty() ? other.path : other.old_path);
      if (!was || was->inode != before->inode) continue;
      other.old_path = path;
      added.push_back(std::move(other));
      break;
    }
  }
  if (after && offset < after->size) added.push_back({path, *after, offset});
  return added;
}

/// The paths that may differ, sorted.
std::vector<std::string> Follower::State::candidates(const std::vector<std::string>& paths) const {
  std::vector<std::string> all;
  if (!was_replaced) {
    for (Difference& difference : compare_generations(previous, current, 1, paths, Proof::digests)) {
      if (difference.kind == Difference::Kind::unreadable) throw Error(ErrorKind::damaged, difference.error);
      all.push_back(std::move(difference.path));
    }
    return all;
  }
  for (const std::string& path : paths.empty() ? std::vector<std::string>(1) : paths) {
    for (const Archive* const archive : {&previous, &current}) {
      if (!find_path(*archive, path)) continue;
      archive->walk(path, [&](const std::string& found, const Stat& stat) {
        if (S_ISREG(stat.mode)) all.push_back(found);
        return true;
      });
    }
  }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

std::vector<Addition> Follower::State::additions(const std::vector<std::string>& paths) const {
  std::vector<Addition> added;
  std::map<std::string, Stat> displaced;
  for (std::string& path : candidates(paths)) {
    const std::optional<Stat> before = regular(find_path(previous, path));
    const std::optional<Stat> after = regular(find_path(current, path));
    const std::uint64_t offset = after ? new_from(before, *after) : 0;
    if (before && before->size != 0 && offset == 0) displaced.emplace(path, *before);
    if (after) added.push_back({std::move(path), *after, offset});
  }
  for (Addition& addition : added) {
    // A rotated log's new name starts with its old one, or has the next number, so the search starts before it.
    auto below = displaced.lower_bound(addition.path);
    auto above = below;
    for (std::size_t i = 0, most = std::min(kMaxRenamed, displaced.size()); i < most && addition.offset == 0; ++i) {
      const bool goes_down = above == displaced.end() || (i % 2 == 0 && below != displaced.begin());
      const auto old = goes_down ? --below : above++;
      if (!extends(addition.stat, old->second)) continue;
      addition.offset = old->second.size;
      addition.old_path = old->first;
      displaced.erase(old);
    }
  }
  if (!paths.empty() && !displaced.empty()) {
    for (Addition& other : additions({})) {
      if (displaced.contains(other.old_path)) added.push_back(std::move(other));
    }
    std::ranges::sort(added, {}, &Addition::path);
  }
  std::erase_if(added, [](const Addition& addition) { return addition.offset == addition.stat.size; });
  return added;
}

}  // namespace vfarch
