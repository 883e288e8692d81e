// Decides the order in which files enter the content stream, and which of them share a dictionary.
//
// Similar files pack smaller side by side, because they then share a segment's rules. Files are sorted by path, with
// the versions of one file together. A *glance* at 2 KiB of each tells text from binary and from noise, and spots
// likely duplicates. Files of one kind and extension form a *group*, rare extensions share one, and groups whose bytes
// have similar frequencies are merged.

#include "pack/input/file_order.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "grammar/substrings.h"
#include "grammar/train.h"
#include "io/parallel.h"
#include "io/path.h"
#include "pack/encode/content_kind.h"

namespace vfarch::packing {
namespace {

using io::last_name;

using grammar::byte_shares;
using grammar::ByteShares;
using grammar::kSamplePiece;

/// With less content of its own, an extension shares a dictionary with the other rare ones.
constexpr std::uint64_t kMinGroupSize = 2U << 20;

/// An extension also needs 1/this of the input to get its own group, so that training stays a small part of the work.
constexpr std::uint64_t kMaxGroupsByExtension = 16;

/// A large file is judged by its own bytes, because its name may say nothing. At most so many are.
constexpr std::uint64_t kMinLargeFile = 1U << 20;
constexpr std::uint64_t kMaxLargeFiles = 256;

/// Groups are merged if at most this share of their bytes would have to change to make their frequencies equal, and a
/// sample of the two is still dense enough.
constexpr double kMaxDistance = 0.15;
constexpr std::uint64_t kMaxMergedSize = 256U << 20;
constexpr std::size_t kComparisonSample = 256U << 10;

double distance(const ByteShares& a, const ByteShares& b) {
  double sum = 0;
  for (std::size_t byte = 0; byte < a.size(); ++byte) sum += std::abs(a[byte] - b[byte]);
  return sum / 2;
}

enum class Kind { text, binary, noise };

/// What a glance at a file shows.
struct Glance {
  const PendingFile* file = nullptr;
  Kind kind = Kind::text;
  std::uint64_t data_size = 0;
  std::uint32_t fingerprint = 0;
  std::uint32_t name = 0;  ///< A hash of its last name: a collision only costs a little size.
};

void glance(Glance& result, const FileOpener& open) {
  const PendingFile& file = *result.file;
  if (file.size == 0) return;
  // Look at the middle, because unlike files often start with the same header or licence.
  std::array<char, 2048> buffer;
  const auto input = open(file);
  const std::string_view bytes =
      input->peek((file.size - std::min<std::uint64_t>(file.size, buffer.size())) / 2, buffer);
  const bool is_binary = bytes.find('\0') != std::string_view::npos;
  result.kind = looks_like_noise(bytes) ? Kind::noise : is_binary ? Kind::binary : Kind::text;
  result.data_size = input->data_size();
  result.fingerprint = format::checksum(bytes);
}

/// Glances at every file, with a shortcut for rows of neighbours that have one name and size: if the first and the last
/// look the same, those between are taken for copies and not opened. A wrong guess only leaves a file out of the
/// dictionary's sample.
void glance_at_all(std::span<Glance> files, const FileOpener& open, unsigned threads) {
  constexpr std::size_t kMaxRow = 16;
  std::vector<std::size_t> starts;
  for (std::size_t i = 0; i < files.size(); ++i) {
    const bool goes_on = i != 0 && i - starts.back() < kMaxRow && files[i].name == files[i - 1].name &&
                         files[i].file->size == files[i - 1].file->size;
    if (!goes_on) starts.push_back(i);
  }
  starts.push_back(files.size());
  io::parallel_for(starts.size() - 1, threads, [&](std::size_t number) {
    const std::span row = files.subspan(starts[number], starts[number + 1] - starts[number]);
    glance(row.front(), open);
    if (row.size() == 1) return;
    glance(row.back(), open);
    for (Glance& file : row.subspan(1, row.size() - 2)) {
      if (row.front().fingerprint == row.back().fingerprint) {
        file.kind = row.front().kind;
        file.fingerprint = row.front().fingerprint;
      } else {
        glance(file, open);
      }
    }
  });
}

std::string_view extension(std::string_view path) {
  const std::string_view name = last_name(path);
  return name.substr(std::min(name.rfind('.'), name.size()));
}

/// Sorts by path, because the files of one directory tend to be alike. The versions of one file are more alike still,
/// so they all follow the first of them, their *leader*. Two files count as versions if they have the same name, and
/// either their directories' names are the same too or their sizes nearly are.
void sort_by_similarity(std::vector<Glance>& files) {
  constexpr std::uint64_t kSizeTolerance = 64;
  std::ranges::sort(files, {}, [](const Glance& file) -> const std::string& { return file.file->path; });
  struct Traits {
    std::uint32_t name;
    std::uint32_t directory;  ///< A hash, like the name.
    std::uint64_t size;
    std::size_t leader;
    std::size_t place;
  };
  std::vector<Traits> traits;
  traits.reserve(files.size());
  for (Glance& glance : files) {
    const std::string& path = glance.file->path;
    glance.name = format::checksum(last_name(path));
    traits.push_back({glance.name, format::checksum(last_name(io::parent_of(path))), glance.file->size, traits.size(),
                      traits.size()});
  }
  const auto join = [&](const auto& key, const auto& is_alike) {
    std::ranges::sort(traits, {}, key);
    for (auto first = traits.begin(), last = first; first != traits.end(); first = last) {
      for (++last; last != traits.end() && last->name == first->name && is_alike(last[-1], *last);) ++last;
      const std::size_t leader = std::ranges::min_element(first, last, {}, &Traits::leader)->leader;
      for (Traits& file : std::span(first, last)) file.leader = leader;
    }
  };
  join([](const Traits& file) { return std::pair(file.name, file.directory); },
       [](const Traits& a, const Traits& b) { return a.directory == b.directory; });
  join([](const Traits& file) { return std::tuple(file.name, file.size, file.place); },
       [](const Traits& a, const Traits& b) { return b.size - a.size <= a.size / kSizeTolerance; });
  std::ranges::sort(traits, {}, [](const Traits& file) { return std::pair(file.leader, file.place); });
  std::vector<Glance> sorted;
  sorted.reserve(files.size());
  for (const Traits& file : traits) sorted.push_back(files[file.place]);
  files = std::move(sorted);
}

std::vector<Glance> sorted_glances(std::span<const PendingFile> files) {
  std::vector<Glance> glances;
  glances.reserve(files.size());
  for (const PendingFile& file : files) glances.push_back({&file});
  sort_by_similarity(glances);
  return glances;
}

using GroupName = std::pair<Kind, std::string_view>;

/// Gathers sets of files whose bytes are alike into clusters. Such sets, as .c and .h files are, do better with one
/// dictionary, and train only once.
class Clusters {
 public:
  Clusters(const FileOpener& open, unsigned threads) : open_(open), threads_(threads) {}

  std::size_t count() const { return clusters_.size(); }
  std::uint64_t size(std::size_t cluster) const { return clusters_[cluster].size; }

  /// Returns the cluster that the files join or found.
  std::size_t add(const GroupName& name, const FileGroup& files) {
    const ByteShares shares = byte_shares(sample_group(files, open_, kComparisonSample, threads_));
    const auto is_alike = [&](const Cluster& cluster) { return distance(cluster.shares, shares) < kMaxDistance; };
    auto found =
        std::ranges::find_if(clusters_, [&](const Cluster& one) { return one.names.contains(name) && is_alike(one); });
    if (found == clusters_.end()) {
      found = std::ranges::find_if(
          clusters_, [&](const Cluster& one) { return one.size + files.new_bytes <= kMaxMergedSize && is_alike(one); });
    }
    if (found == clusters_.end()) found = clusters_.insert(found, {shares});
    found->names.insert(name);
    found->size += files.new_bytes;
    return found - clusters_.begin();
  }

 private:
  struct Cluster {
    ByteShares shares;  ///< Of its first files.
    std::set<GroupName> names;
    std::uint64_t size = 0;
  };

  const FileOpener& open_;
  unsigned threads_;
  std::vector<Cluster> clusters_;
};

}  // namespace

std::vector<const PendingFile*> order_by_similarity(std::span<const PendingFile> files) {
  std::vector<const PendingFile*> order(files.size());
  std::ranges::transform(sorted_glances(files), order.begin(), &Glance::file);
  return order;
}

std::vector<FileGroup> group_files(std::span<const PendingFile> files, const FileOpener& open, unsigned threads) {
  std::vector<Glance> glances = sorted_glances(files);
  glance_at_all(glances, open, threads);

  std::vector<GroupName> names;
  names.reserve(glances.size());
  std::map<GroupName, std::uint64_t> sizes;
  std::set<std::pair<std::uint64_t, std::uint32_t>> seen;
  std::uint64_t total = 0;
  for (Glance& file : glances) {
    if (!seen.insert({file.file->size, file.fingerprint}).second) file.data_size = 0;
    sizes[names.emplace_back(file.kind, extension(file.file->path))] += file.data_size;
    total += file.data_size;
  }
  const std::uint64_t min_size = std::max(kMinGroupSize, total / kMaxGroupsByExtension);
  const auto is_large = [&](const Glance& file) {
    return file.kind != Kind::noise && file.data_size >= std::max(kMinLargeFile, total / kMaxLargeFiles);
  };
  std::map<GroupName, FileGroup> small_files;
  for (std::size_t i = 0; i < glances.size(); ++i) {
    // The group of rare extensions. No real one has a slash.
    if (sizes[names[i]] < min_size) names[i].second = "/";
    if (!is_large(glances[i]) && glances[i].data_size != 0)
      small_files[names[i]].add(*glances[i].file, glances[i].data_size);
  }

  Clusters clusters(open, threads);
  std::map<GroupName, std::size_t> cluster_of_name;
  for (const auto& [name, group] : small_files) cluster_of_name[name] = clusters.add(name, group);
  const std::size_t clusters_of_small_files = clusters.count();
  std::map<std::size_t, std::size_t> cluster_of_file;
  for (std::size_t i = 0; i < glances.size(); ++i) {
    if (!is_large(glances[i])) continue;
    FileGroup alone;
    alone.add(*glances[i].file, glances[i].data_size);
    cluster_of_file[i] = clusters.add(names[i], alone);
    cluster_of_name.try_emplace(names[i], cluster_of_file[i]);
  }
  // Large files that are too few for a dictionary of their own stay with their name.
  std::erase_if(cluster_of_file, [&](const auto& one) {
    return one.second >= clusters_of_small_files && clusters.size(one.second) < min_size / 2;
  });

  std::vector<FileGroup> groups(std::max<std::size_t>(clusters.count(), 1));
  for (std::size_t i = 0; i < glances.size(); ++i) {
    const auto own = cluster_of_file.find(i);
    FileGroup& group = groups[own != cluster_of_file.end() ? own->second : cluster_of_name[names[i]]];
    group.add(*glances[i].file, glances[i].data_size, glances[i].kind == Kind::noise);
  }
  std::erase_if(groups, [](const FileGroup& group) { return group.members.empty(); });
  // Largest first, so that a small group can reuse the dictionary of a large one.
  std::ranges::stable_sort(groups, std::greater{}, &FileGroup::new_bytes);
  return groups;
}

std::string sample_group(const FileGroup& group, const FileOpener& open, std::size_t size, unsigned threads) {
  constexpr std::size_t kPiecesPerTask = 256;
  const std::uint64_t step = std::max<std::uint64_t>(kSamplePiece, group.new_bytes / (size / kSamplePiece));
  std::vector<std::pair<const PendingFile*, std::uint64_t>> pieces;
  std::uint64_t next = 0;
  for (const auto& [file, new_bytes, is_noise] : group.members) {
    for (; next < new_bytes; next += step) pieces.emplace_back(file, next * (file->size / new_bytes));
    next -= new_bytes;
  }
  std::vector<std::string> parts(format::divide_up(pieces.size(), kPiecesPerTask));
  io::parallel_for(parts.size(), threads, [&](std::size_t task) {
    std::unique_ptr<InputFile> input;
    std::array<char, kSamplePiece> buffer;
    for (std::size_t i = task * kPiecesPerTask; i < std::min(pieces.size(), (task + 1) * kPiecesPerTask); ++i) {
      if (!input || pieces[i].first != pieces[i - 1].first) input = open(*pieces[i].first);
      add_to_sample(parts[task], input->peek(pieces[i].second, buffer));
    }
  });
  std::string sample;
  sample.reserve(pieces.size() * kSamplePiece);
  for (const std::string& part : parts) sample += part;
  return sample;
}

std::string sample_range(const FileGroup& group, const FileOpener& open, std::uint64_t offset, std::size_t size) {
  std::string sample;
  std::array<char, kSamplePiece> buffer;
  for (const auto& [file, new_bytes, is_noise] : group.members) {
    const std::uint64_t skipped = std::min(offset, new_bytes);
    const std::uint64_t length = std::min<std::uint64_t>(new_bytes - skipped, size);
    offset -= skipped;
    if (length == 0) continue;
    const std::unique_ptr<InputFile> input = open(*file);
    for (std::uint64_t at = 0; at < length; at += kSamplePiece)
      add_to_sample(sample, input->peek(skipped + at, buffer));
    size -= length;
  }
  return sample;
}

}  // namespace vfarch::packing
