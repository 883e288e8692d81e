#include "vfarch/tooling/parts.h"

#include <sys/stat.h>

#include <algorithm>

#include "io/path.h"
#include "search/scan/file_list.h"

namespace vfarch {
namespace {

/// A part costs a process and a dictionary, and what it prints is held in memory.
constexpr std::uint64_t kLeastPart = 1U << 20;
constexpr std::uint64_t kLargestPart = 512U << 20;

/// Finding a file takes about as long as searching so many bytes.
constexpr std::uint64_t kWeightOfFile = 1024;

}  // namespace

std::vector<std::string> cut_into_parts(const Archive& archive, const std::string& path, std::uint64_t wanted) {
  const Generation& generation = archive.generation();
  std::uint64_t total = generation.data_size + generation.inodes * kWeightOfFile;
  if (!io::split_path(path).empty()) {
    total = 0;
    archive.walk(path, [&](const std::string&, const Stat& stat) {
      total += stat.data_size + kWeightOfFile;
      return true;
    });
  }
  const std::uint64_t target = std::clamp(total / std::max<std::uint64_t>(wanted, 1), kLeastPart, kLargestPart);
  std::vector<std::string> cuts;
  if (total <= target) return cuts;
  std::uint64_t weight = 0;
  archive.walk(path, [&](const std::string& below, const Stat& stat) {
    if (S_ISREG(stat.mode) && weight >= target) {
      cuts.push_back(below);
      weight = 0;
    }
    weight += stat.data_size + kWeightOfFile;
    return true;
  });
  return cuts;
}

void limit_to_part(SearchScope& scope, const std::string& from, const std::string& to) {
  if (from.empty() && to.empty()) return;
  scope.filter = [from, to, filter = std::move(scope.filter)](std::string_view path, bool is_directory) {
    const bool is_early = search::walks_before(path, from) && !(is_directory && io::is_within(from, path));
    return !is_early && (to.empty() || search::walks_before(path, to)) && (!filter || filter(path, is_directory));
  };
}

}  // namespace vfarch
