// Finds, lists and chooses generations. A name is a number, "latest" with a count back, or else a label, in that order,
// so what a name means never depends on the labels that an archive happens to have.

#include "read/generations.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
#include <string_view>
#include <utility>

#include <fmt/format.h>

#include "read/container/trailers.h"

namespace vfarch::read {
namespace {

/// So many generations are announced at once: few enough that the smallest window holds their blocks.
constexpr std::uint32_t kGenerationsPerBatch = 256;

constexpr std::string_view kLatest = "latest";
constexpr std::string_view kLabelPrefix = "label:";
constexpr std::string_view kSeeLog = "'vfarch log' lists the generations";

/// Digits alone. A number that is too large for any archive stays so.
std::optional<std::uint64_t> to_count(std::string_view text) {
  if (text.empty() || text.find_first_not_of("0123456789") != std::string_view::npos) return std::nullopt;
  std::uint64_t number = UINT64_MAX;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

/// N for "latest~N".
std::optional<std::uint64_t> steps_back(std::string_view name) {
  if (name.empty() || name == kLatest) return 0;
  if (!name.starts_with(kLatest) || name[kLatest.size()] != '~') return std::nullopt;
  return to_count(name.substr(kLatest.size() + 1));
}

std::string shown_time(std::int64_t seconds) {
  const std::time_t time = seconds;
  std::tm parts{};
  std::array<char, 64> text{};
  if (::localtime_r(&time, &parts) == nullptr) return fmt::format("@{}", seconds);
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M:%S", &parts)};
}

}  // namespace

Generation describe(std::uint32_t number, const format::CatalogRoot& root) {
  return {.number = number,
          .label = root.label,
          .date = root.date,
          .inodes = root.inode_count,
          .size = root.size,
          .data_size = root.data_size,
          .has_attributes = root.has_attributes};
}

format::Trailer Generations::trailer(std::uint32_t number) const {
  if (number == count()) return last_;
  if (number > count())
    fail(ErrorKind::not_found, fmt::format("has no generation {}; its newest is {}", number, count()));
  const format::SectionRef ref = find_section(sections_, format::kTrailerSection, number);
  format::require(ref.size == format::kTrailerPayloadSize, "an earlier generation is missing");
  const format::Trailer trailer = read_trailer(file_, ref.offset);
  format::require(trailer.generation == number, "an earlier generation is missing");
  return trailer;
}

std::vector<format::Trailer> Generations::trailers(std::uint32_t first, std::uint32_t last) const {
  std::vector<format::Trailer> all;
  for (std::uint64_t number = first; number <= last; ++number) {
    if ((number - first) % kGenerationsPerBatch == 0) {
      file_.will_need(io::Need::planned, [&](io::Needs& needs) {
        for (std::uint64_t next = number; next <= last && next < number + kGenerationsPerBatch; ++next) {
          needs.ranges.push_back(range_of(find_section(sections_, format::kTrailerSection, next)));
        }
      });
    }
    all.push_back(trailer(static_cast<std::uint32_t>(number)));
  }
  return all;
}

std::vector<Generation> Generations::list(std::uint32_t first, std::uint32_t last) const {
  std::vector<Generation> all;
  for (std::uint64_t start = first; start <= last; start += kGenerationsPerBatch) {
    const std::vector<format::Trailer> batch =
        trailers(static_cast<std::uint32_t>(start),
                 static_cast<std::uint32_t>(std::min<std::uint64_t>(last, start + kGenerationsPerBatch - 1)));
    file_.will_need(io::Need::planned, [&](io::Needs& needs) {
      for (const format::Trailer& one : batch) needs.ranges.push_back(range_of(one.catalog));
    });
    for (const format::Trailer& one : batch) all.push_back(describe(one.generation, read_catalog_root(file_, one)));
  }
  return all;
}

std::uint32_t Generations::choose(const OpenOptions& options) const {
  const std::string& name = options.generation_name;
  if (options.generation != 0 && !name.empty())
    fail(ErrorKind::invalid_argument, "choose a generation by its number or by a name, not both");
  if (const auto number = options.generation != 0 ? options.generation : to_count(name)) {
    if (options.at) fail(ErrorKind::invalid_argument, "choose a generation by its number or by a time, not both");
    if (*number == 0 || *number > count()) {
      fail(ErrorKind::not_found,
           fmt::format("has no generation {}; {}its newest is {}", name.empty() ? std::to_string(*number) : name,
                       *number == 0 ? "the first is 1, and " : "", count()));
    }
    return static_cast<std::uint32_t>(*number);
  }
  if (const auto back = steps_back(name)) {
    if (options.at) return by_time(*options.at, std::nullopt, *back);
    if (*back >= count())
      fail(ErrorKind::not_found, fmt::format("has no generation {}; its oldest is {}~{}", name, kLatest, count() - 1));
    return count() - static_cast<std::uint32_t>(*back);
  }
  const std::string label = name.substr(name.starts_with(kLabelPrefix) ? kLabelPrefix.size() : 0);
  return options.at ? by_time(*options.at, label, 0) : by_label(label);
}

std::uint32_t Generations::by_time(std::int64_t at, const std::optional<std::string>& label, std::uint64_t back) const {
  std::uint64_t passed = 0;
  bool has_undated = false;
  for (std::uint32_t last = count(); last > 0; last -= std::min(last, kGenerationsPerBatch)) {
    std::vector<Generation> batch = list(last - std::min(last, kGenerationsPerBatch) + 1, last);
    std::ranges::reverse(batch);
    for (const Generation& one : batch) {
      if (label && one.label != *label) continue;
      has_undated |= !one.date;
      if (one.date && *one.date <= at && passed++ == back) return one.number;
    }
  }
  fail(ErrorKind::not_found,
       fmt::format("has {}{} from {} or before{}; {}",
                   passed == 0 ? "no generation" : fmt::format("only {} generation{}", passed, passed == 1 ? "" : "s"),
                   label ? fmt::format(" labelled '{}'", *label) : "", shown_time(at),
                   has_undated ? ", unless one without a date" : "", kSeeLog));
}

std::uint32_t Generations::by_label(const std::string& label) const {
  std::vector<Generation> found = list(1, count());
  std::erase_if(found, [&](const Generation& one) { return one.label != label; });
  if (found.size() == 1) return found[0].number;
  if (found.empty()) {
    const bool looks_like_count = label.size() > 1 && (label[0] == '-' || label[0] == '~') && to_count(label.substr(1));
    fail(ErrorKind::not_found,
         fmt::format("has no generation labelled '{}'; {}", label,
                     looks_like_count ? "to count back, write latest~1 for the one before the newest" : kSeeLog));
  }
  constexpr std::size_t kMostListed = 20;
  std::string candidates =
      found.size() > kMostListed ? fmt::format("{} earlier ones, ", found.size() - kMostListed) : "";
  for (std::size_t i = found.size() - std::min(found.size(), kMostListed); i < found.size(); ++i) {
    candidates += fmt::format("{} ({}){}", found[i].number, found[i].date ? shown_time(*found[i].date) : "no date",
                              i + 1 < found.size() ? ", " : "");
  }
  fail(ErrorKind::invalid_argument,
       fmt::format("several generations are labelled '{}': {}; give a number, or a time as well", label, candidates));
}

void Generations::fail(ErrorKind kind, std::string cause) const {
  throw Error(kind, {.file = file_.path(), .cause = std::move(cause)});
}

format::SectionRef find_section(const Table& sections, format::SectionType type, std::uint64_t identity) {
  Cursor cursor(sections);
  if (!cursor.find(format::SectionRecord::key(type, identity))) return {};
  return cursor.record<format::SectionRecord>().ref;
}

}  // namespace vfarch::read
