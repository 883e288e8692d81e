#include "vfarch/tooling/log.h"

#include <utility>

#include "read/reader.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/selection.h"

namespace vfarch {
namespace {

std::vector<LogEntry> all_entries(const read::Reader& reader) {
  const std::vector<format::Trailer> trailers = reader.history().trailers(1, reader.history().count());
  std::vector<LogEntry> entries;
  std::uint64_t end = 0;
  for (Generation& generation : reader.generations()) {
    const std::uint64_t start = std::exchange(end, trailers[generation.number - 1].end());
    entries.push_back({std::move(generation), end - start});
  }
  return entries;
}

/// How a path that two generations have differs between them.
std::optional<Difference> difference_at(const Archive& first, const Archive& second, const std::string& path) {
  Difference whole{.path = path.empty() ? "." : path};
  bool differs_below = false;
  for (Difference& each : compare_generations(first, second, 1, {path}, Proof::digests)) {
    if (each.kind == Difference::Kind::unreadable) return std::move(each);
    if (each.path == whole.path) {
      whole.aspects = std::move(each.aspects);
    } else {
      differs_below = true;
    }
  }
  if (differs_below && (whole.aspects.empty() || whole.aspects[0] != "type"))
    whole.aspects.insert(whole.aspects.begin(), "content");
  return whole.aspects.empty() ? std::nullopt : std::optional(whole);
}

}  // namespace

std::vector<LogEntry> generation_log(const Archive& archive, const std::optional<std::string>& path) {
  const read::Reader& reader = read::Reader::of(archive);
  std::vector<LogEntry> entries = reader.naming_errors([&] { return all_entries(reader); });
  if (!path) return entries;

  const std::string normal = normalise_path(*path);
  const std::string shown = normal.empty() ? "." : normal;
  std::optional<Archive> holder;  // The generation before, if it has the path.
  for (LogEntry& entry : entries) {
    const Archive current = open_generation(archive, entry.generation.number);
    const std::optional<Stat> stat = find_path(current, normal);
    if (holder && stat) {
      if (auto difference = difference_at(*holder, current, normal)) entry.change = {std::move(*difference), stat};
    } else if (holder || stat) {
      entry.change = {{shown, stat ? Difference::Kind::added : Difference::Kind::removed}, stat};
    }
    holder = stat ? std::optional(current) : std::nullopt;
  }
  std::erase_if(entries, [](const LogEntry& entry) { return !entry.change; });
  if (entries.empty())
    throw Error(ErrorKind::not_found,
                ErrorFacts{.file = reader.file().path(), .path = *path, .cause = "no generation has this path"});
  return entries;
}

}  // namespace vfarch
