#include "pack/file_order.h"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <set>

#include "grammar/train.h"
#include "grammar/tune.h"
#include "io/parallel.h"
#include "io/path.h"
#include "pack/texture.h"

namespace vfarch::packing {
namespace {

using io::last_name;

using grammar::kSamplePiece;

/// With less content of its own, an extension shares a dictionary with the other rare ones.
constexpr std::uint64_t kMinGroupSize = 8U << 20;

/// And so that training stays a small part of the work, however large the input.
constexpr std::uint64_t kMaxGroupsByExtension = 16;

enum class Kind { text, binary, noise };

/// What a glance at a file shows.
struct Glance {
  const PendingFile* file = nullptr;
  Kind kind = Kind::text;
  std::uint64_t data_size = 0;
  std::uint32_t fingerprint = 0;
};

Glance glance(const PendingFile& file, const FileOpener& open) {
  // The middle, because headers and licences are alike in files that are not.
  std::array<char, 2048> buffer;
  const auto input = open(file);
  const std::string_view bytes =
      input->peek((file.size - std::min<std::uint64_t>(file.size, buffer.size())) / 2, buffer);
  const bool is_binary = bytes.find('\0') != std::string_view::npos;
  return {&file,
          looks_like_noise(bytes) ? Kind::noise
          : is_binary             ? Kind::binary
                                  : Kind::text,
          input->data_size(), format::checksum(bytes)};
}

std::string_view extension(std::string_view path) {
  const std::string_view name = last_name(path);
  return name.substr(std::min(name.rfind('.'), name.size()));
}

/// Compares paths from their last names up, which brings the versions of one file together.
bool precedes_from_end(std::string_view a, std::string_view b) {
  for (;;) {
    const std::string_view name_a = last_name(a);
    const std::string_view name_b = last_name(b);
    if (name_a != name_b) return name_a < name_b;
    if (name_a.size() == a.size() || name_b.size() == b.size()) return a.size() < b.size();
    a.remove_suffix(name_a.size() + 1);
    b.remove_suffix(name_b.size() + 1);
  }
}

/// Files of one directory are alike, so the order is by path. But files that have one name and about one size are more
/// alike still, and all follow the first of them.
void sort_by_similarity(std::vector<Glance>& files) {
  std::ranges::sort(files, {}, [](const Glance& file) -> const std::string& { return file.file->path; });
  if (TUNE("ORD", 2) == 0) return;
  if (TUNE("ORD", 2) == 1) {
    std::ranges::sort(files, precedes_from_end,
                      [](const Glance& file) -> const std::string& { return file.file->path; });
    return;
  }
  std::vector<std::size_t> order(files.size());
  std::iota(order.begin(), order.end(), 0);
  const auto name_and_size = [&](std::size_t i) {
    return std::tuple(last_name(files[i].file->path), files[i].file->size, i);
  };
  std::ranges::sort(order, {}, name_and_size);
  std::vector<std::size_t> leader(files.size());
  for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
    std::size_t earliest = order[first];
    for (last = first + 1; last < order.size(); ++last) {
      const PendingFile& smaller = *files[order[last - 1]].file;
      const PendingFile& larger = *files[order[last]].file;
      if (last_name(smaller.path) != last_name(larger.path) ||
          double(larger.size - smaller.size) > double(smaller.size) / TUNE("SIM", 8))
        break;
      earliest = std::min(earliest, order[last]);
    }
    for (std::size_t i = first; i < last; ++i) leader[order[i]] = earliest;
  }
  std::ranges::sort(order, {}, [&](std::size_t i) { return std::pair(leader[i], i); });
  std::vector<Glance> sorted;
  sorted.reserve(files.size());
  for (const std::size_t i : order) sorted.push_back(files[i]);
  files = std::move(sorted);
}

}  // namespace

std::vector<FileGroup> group_files(std::span<const PendingFile> files, const FileOpener& open, unsigned threads) {
  std::vector<Glance> glances(files.size());
  io::parallel_for(files.size(), threads, [&](std::size_t i) { glances[i] = glance(files[i], open); });
  sort_by_similarity(glances);

  using GroupName = std::pair<Kind, std::string_view>;
  std::map<GroupName, std::uint64_t> sizes;
  std::set<std::pair<std::uint64_t, std::uint32_t>> seen;
  std::uint64_t total = 0;
  for (Glance& file : glances) {
    if (!seen.emplace(file.file->size, file.fingerprint).second) file.data_size = 0;
    sizes[{file.kind, extension(file.file->path)}] += file.data_size;
    total += file.data_size;
  }
  const std::uint64_t min_size =
      std::max<std::uint64_t>(kMinGroupSize * unsigned(TUNE("GRP", 1)), total / kMaxGroupsByExtension);
  std::map<GroupName, FileGroup> named;
  for (const Glance& file : glances) {
    GroupName name{file.kind, extension(file.file->path)};
    if (sizes[name] < min_size) name.second = "/";  // No extension is spelt so.
    named[name].members.push_back({file.file, file.data_size});
    named[name].new_bytes += file.data_size;
  }
  std::vector<FileGroup> groups;
  groups.reserve(named.size());
  for (auto& [name, group] : named) groups.push_back(std::move(group));
  // A small group can then borrow the dictionary of a large one.
  std::ranges::stable_sort(groups, std::greater{}, &FileGroup::new_bytes);
  return groups;
}

std::string sample_group(const FileGroup& group, const FileOpener& open, std::size_t size, unsigned threads) {
  constexpr std::size_t kPiecesPerTask = 256;
  const std::uint64_t step = std::max<std::uint64_t>(kSamplePiece, group.new_bytes / (size / kSamplePiece));
  std::vector<std::pair<const PendingFile*, std::uint64_t>> pieces;
  std::uint64_t next = 0;
  for (const auto& [file, new_bytes] : group.members) {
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

}  // namespace vfarch::packing
