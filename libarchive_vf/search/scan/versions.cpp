#include "search/scan/versions.h"

#include <algorithm>
#include <string>

namespace vfarch::search {
namespace {

using format::Extent;

/// Bytes are compared in parts that start small, since most files that changed differ at once, and grow to this.
constexpr std::uint64_t kFirstPart = 64;
constexpr std::uint64_t kLargestPart = 256U << 10;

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

bool point_alike(const Extent& a, const Extent& b) {
  if (a.kind != b.kind) return false;
  if (a.kind == format::ExtentKind::periodic)
    return a.offset == b.offset && a.source == b.source && a.period == b.period;
  return a.kind == format::ExtentKind::hole || a.source - a.offset == b.source - b.offset;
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
       part = std::min(16 * part, kLargestPart)) {
    older.resize(std::min(part, end - stretch.begin));
    newer.resize(older.size());
    end -= older.size();
    reader.stream().read(stretch.older, end - stretch.older.offset, older);
    reader.stream().read(stretch.newer, end - stretch.newer.offset, newer);
    if (older != newer) return false;
  }
  return true;
}

}  // namespace

void join_versions(const read::Reader& reader, FileList& list) {
  ContentFinder finder(reader);
  const auto plainly_grew = [&](const PlannedFile& older, const PlannedFile& newer) {
    const std::optional<std::vector<Stretch>> stretches = unshared(finder, older, newer);
    return stretches && stretches->empty();
  };
  std::size_t kept = 0;
  for (PlannedFile file : list.files) {
    if (kept != 0 && follows(list, list.files[kept - 1], file) && plainly_grew(list.files[kept - 1], file)) {
      file.generations.first = list.files[--kept].generations.first;
    }
    list.files[kept++] = file;
  }
  list.files.resize(kept);
}

bool Versions::grows_into_next(std::size_t index) {
  const std::span files(list_.files);
  if (index + 1 == files.size() || !follows(list_, files[index], files[index + 1])) return false;
  if (!grows_[index]) {
    const std::optional<std::vector<Stretch>> stretches = unshared(finder_, files[index], files[index + 1]);
    grows_[index] = stretches && std::all_of(stretches->rbegin(), stretches->rend(),
                                             [&](const Stretch& stretch) { return has_equal_bytes(reader_, stretch); });
  }
  return *grows_[index];
}

std::optional<GenerationRange> Versions::generations_of(std::size_t index) {
  if (grows_into_next(index)) return std::nullopt;
  std::size_t first = index;
  while (first != 0 && grows_into_next(first - 1)) --first;
  return GenerationRange{list_.files[first].generations.first, list_.files[index].generations.last};
}

}  // namespace vfarch::search
