#include "search/scan/versions.h"

#include <algorithm>
#include <functional>
#include <string>

#include "io/parallel.h"

namespace vfarch::search {
namespace {

using format::Extent;

/// Bytes are compared in parts that start small, since most files that changed differ at once, and grow to this.
constexpr std::uint64_t kFirstPart = 64;
constexpr std::uint64_t kLargestComparedPart = 256U << 10;

/// Of the list. A thread takes so many at a time, and Versions compares so many ahead.
constexpr std::size_t kFilesPerTask = 128;
constexpr std::size_t kFilesAhead = 16 * kFilesPerTask;

/// Bytes [begin, end) of two files, within one extent of each.
struct Stretch {
  Extent older;
  Extent newer;
  std::uint64_t begin;
  std::uint64_t end;
};

bool follows(const FileList& list, const PlannedFile& older, const PlannedFile& newer) {
  return older.generations.last + 1 == newer.generations.first && list.path(older) == list.path(newer);
}

/// Where the older file's extents point elsewhere than the newer's. Nothing if the newer is shorter.
std::optional<std::vector<Stretch>> unshared(ContentFinder& finder, const PlannedFile& older,
                                             const PlannedFile& newer) {
  std::vector<Stretch> stretches;
  if (older.content_number == newer.content_number) return stretches;
  const std::vector<Extent> old_extents = finder.extents_of(older.content_number, older.generations.last);
  std::span<const Extent> rest = finder.extents_of(newer.content_number, newer.generations.last);
  for (const Extent& extent : old_extents) {
    for (std::uint64_t begin = extent.offset; begin < extent.end();) {
      if (rest.empty()) return std::nullopt;
      const std::uint64_t end = std::min(extent.end(), rest[0].end());
      if (!point_alike(extent, rest[0])) stretches.push_back({extent, rest[0], begin, end});
      if (end == rest[0].end()) rest = rest.subspan(1);
      begin = end;
    }
  }
  return stretches;
}

/// From the end, where anything that was put in further up has shifted the bytes.
bool has_equal_bytes(const read::Reader& reader, const Stretch& stretch) {
  std::string older;
  std::string newer;
  for (std::uint64_t end = stretch.end, part = kFirstPart; end > stretch.begin;
       part = std::min(16 * part, kLargestComparedPart)) {
    older.resize(std::min(part, end - stretch.begin));
    newer.resize(older.size());
    end -= older.size();
    reader.stream().read(stretch.older, end - stretch.older.offset, older);
    reader.stream().read(stretch.newer, end - stretch.newer.offset, newer);
    if (older != newer) return false;
  }
  return true;
}

bool has_grown(const read::Reader& reader, ContentFinder& finder, const PlannedFile& older, const PlannedFile& newer) {
  const std::optional<std::vector<Stretch>> stretches = unshared(finder, older, newer);
  return stretches && std::all_of(stretches->rbegin(), stretches->rend(),
                                  [&](const Stretch& stretch) { return has_equal_bytes(reader, stretch); });
}

/// Visits, on any thread, each file in [first, last) of the list that the next one follows.
void for_each_pair(const read::Reader& reader, const FileList& list, std::size_t first, std::size_t last,
                   unsigned threads, const std::function<void(ContentFinder&, std::size_t index)>& visit) {
  io::parallel_for(format::divide_up(last - first, kFilesPerTask), io::thread_count(threads), [&](std::size_t task) {
    ContentFinder finder(reader);
    const std::size_t end = std::min({last, first + (task + 1) * kFilesPerTask, list.files.size() - 1});
    for (std::size_t i = first + task * kFilesPerTask; i < end; ++i) {
      if (follows(list, list.files[i], list.files[i + 1])) visit(finder, i);
    }
  });
}

}  // namespace

void join_versions(const read::Reader& reader, FileList& list, unsigned threads) {
  std::vector<PlannedFile>& files = list.files;
  std::vector<char> joins_next(files.size());
  for_each_pair(reader, list, 0, files.size(), threads, [&](ContentFinder& finder, std::size_t i) {
    const std::optional<std::vector<Stretch>> stretches = unshared(finder, files[i], files[i + 1]);
    joins_next[i] = stretches && stretches->empty() ? 1 : 0;
  });
  std::size_t kept = 0;
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (joins_next[i] != 0) {
      files[i + 1].generations.first = files[i].generations.first;
    } else {
      files[kept++] = files[i];
    }
  }
  files.resize(kept);
}

void Versions::compare_ahead(std::size_t first) {
  const std::span files(list_.files);
  try {
    for_each_pair(
        reader_, list_, first, std::min(first + kFilesAhead, files.size()), threads_,
        [&](ContentFinder& finder, std::size_t i) { grows_[i] = has_grown(reader_, finder, files[i], files[i + 1]); });
  } catch (const Error&) {
    threads_ = 1;  // From now on each file is compared in its turn, so that the fault is reported of the right one.
  }
}

bool Versions::grows_into_next(std::size_t index) {
  const std::span files(list_.files);
  if (index + 1 == files.size() || !follows(list_, files[index], files[index + 1])) return false;
  if (grows_[index]) return *grows_[index];
  // Where many files have had something to report, the following ones likely will, and all cores may compare them.
  is_dense_ = is_dense_ || (++asked_ >= kFilesPerTask && 8 * asked_ >= index);
  if (is_dense_ && io::thread_count(threads_) > 1) compare_ahead(index);
  if (!grows_[index]) grows_[index] = has_grown(reader_, finder_, files[index], files[index + 1]);
  return *grows_[index];
}

std::optional<GenerationRange> Versions::generations_of(std::size_t index) {
  if (grows_into_next(index)) return std::nullopt;
  std::size_t first = index;
  while (first != 0 && grows_into_next(first - 1)) --first;
  return GenerationRange{list_.files[first].generations.first, list_.files[index].generations.last};
}

}  // namespace vfarch::search
