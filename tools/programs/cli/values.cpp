// Parsers of options' values: numbers, sizes, durations, times and owners. Each takes all of its text or throws a
// UsageError, to which the caller adds the option's name.

#include "cli/values.h"

#include <grp.h>
#include <pwd.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <ctime>
#include <optional>

#include <fmt/format.h>

#include "cli/program.h"
#include "cli/text.h"
#include "vfarch/tooling/line_times.h"

namespace vfarch::cli {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr std::uint32_t kNanosecondsPerSecond = 1'000'000'000;
/// One more is -1, which means "no owner" to the kernel.
constexpr std::uint32_t kLargestId = UINT32_MAX - 1;

std::optional<std::uint64_t> to_number(std::string_view text) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

struct Decimal {
  std::uint64_t whole = 0;
  std::uint32_t billionths = 0;
};

std::optional<Decimal> to_decimal(std::string_view text) {
  const std::size_t point = text.find('.');
  std::string fraction(point == std::string_view::npos ? "" : text.substr(point + 1));
  if (fraction.find_first_not_of(kDigits) != std::string::npos) return std::nullopt;
  fraction.resize(9, '0');
  const auto whole = to_number(text.substr(0, point));
  if (!whole) return std::nullopt;
  return Decimal{*whole, static_cast<std::uint32_t>(std::stoul(fraction))};
}

std::optional<Timestamp> to_epoch_time(std::string_view text) {
  if (text.starts_with('@')) text.remove_prefix(1);
  const bool negative = text.starts_with('-');
  const auto value = to_decimal(text.substr(negative ? 1 : 0));
  if (!value || value->whole > INT64_MAX) return std::nullopt;
  const auto seconds = static_cast<std::int64_t>(value->whole);
  if (!negative) return Timestamp{seconds, value->billionths};
  if (value->billionths == 0) return Timestamp{-seconds, 0};
  return Timestamp{-seconds - 1, kNanosecondsPerSecond - value->billionths};
}

/// "1h30m".
std::optional<std::int64_t> to_seconds(std::string_view text) {
  constexpr std::string_view kUnits = "smhdw";
  constexpr std::array<std::int64_t, 5> kSeconds = {1, 60, 3600, 86400, 604800};
  constexpr std::size_t kLongestText = 32;  // With counts below 2^32, the sum then fits.
  if (text.empty() || text.size() > kLongestText) return std::nullopt;
  std::int64_t sum = 0;
  while (!text.empty()) {
    const std::size_t digits = text.find_first_not_of(kDigits);
    const auto count = to_number(text.substr(0, digits));
    const std::size_t unit = digits == std::string_view::npos ? digits : kUnits.find(text[digits]);
    if (!count || *count > UINT32_MAX || unit == std::string_view::npos) return std::nullopt;
    sum += static_cast<std::int64_t>(*count) * kSeconds[unit];
    text.remove_prefix(digits + 1);
  }
  return sum;
}

/// Not by mktime(), which may read a repeated hour otherwise than a search reads it in a line.
std::int64_t local_seconds(std::tm parts) { return moment_of_local(timegm(&parts)); }

/// Removes the decimals of the seconds, and returns them as nanoseconds.
std::uint32_t take_decimals(std::string& text) {
  const std::size_t point = text.find_first_of(".,");
  if (point == std::string::npos || point < 6 || text[point - 3] != ':' || text[point - 6] != ':') return 0;
  const std::size_t size = std::min(text.find_first_not_of(kDigits, point + 1), text.size()) - point;
  if (size == 1) return 0;
  const std::optional<Decimal> value = to_decimal("0." + text.substr(point + 1, size - 1));
  text.erase(point, size);
  return value ? value->billionths : 0;
}

std::optional<Timestamp> to_calendar_time(std::string text, bool is_local) {
  const std::uint32_t nanoseconds = take_decimals(text);
  for (const std::string_view clock : {"", "T%T", " %T", "T%R", " %R"}) {
    for (const std::string_view zone : {"", " UTC", " %z"}) {
      std::tm parts{};
      const char* end = strptime(text.c_str(), fmt::format("%F{}{}", clock, zone).c_str(), &parts);
      if (end == nullptr || *end != '\0') continue;
      const std::tm typed = parts;
      const std::int64_t seconds = timegm(&parts);
      if (parts.tm_mday != typed.tm_mday) continue;  // The 30th of February.
      return Timestamp{is_local && zone.empty() ? local_seconds(typed) : seconds - typed.tm_gmtoff, nanoseconds};
    }
  }
  return std::nullopt;
}

std::optional<Timestamp> to_relative_time(const std::string& text) {
  const std::time_t now = std::time(nullptr);
  if (text == "now") return Timestamp{now, 0};
  if (text.starts_with('-')) {
    const auto ago = to_seconds(std::string_view(text).substr(1));
    return ago ? std::optional(Timestamp{now - *ago, 0}) : std::nullopt;
  }
  if (text != "today" && text != "yesterday") return std::nullopt;
  std::tm parts{};
  ::localtime_r(&now, &parts);
  parts.tm_hour = parts.tm_min = parts.tm_sec = 0;
  parts.tm_mday -= text == "today" ? 0 : 1;
  return Timestamp{local_seconds(parts), 0};
}

}  // namespace

std::uint64_t parse_number(std::string_view text, std::uint64_t least, std::uint64_t most) {
  const auto value = to_number(text);
  if (value && *value >= least && *value <= most) return *value;
  const bool unbounded = most >= kLargestId && (!value || *value < least);
  throw UsageError(
      fmt::format("'{}' is not a number from {} {}", text, least, unbounded ? "up" : fmt::format("to {}", most)));
}

std::uint64_t parse_size(std::string_view text) {
  const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
  std::string unit;
  for (const char letter : text.substr(digits)) {
    if (letter != ' ') unit += static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  unsigned shift = 0;
  if (const std::size_t rank = unit.empty() ? std::string::npos : std::string_view("kmgtpe").find(unit[0]);
      rank != std::string::npos) {
    shift = 10 * static_cast<unsigned>(rank + 1);
    unit.erase(0, unit.size() > 1 && unit[1] == 'i' ? 2 : 1);
  }
  const auto value = to_decimal(text.substr(0, digits));
  if (!value || !(unit.empty() || unit == "b") || (shift == 0 && value->billionths != 0)) {
    throw UsageError(fmt::format("'{}' is not a size; write it like 4096, 64K, 64M or 1.5G", text));
  }
  if (value->whole > UINT64_MAX >> shift) throw UsageError(fmt::format("'{}' is too large a size", text));
  const double fraction = std::ldexp(value->billionths, static_cast<int>(shift)) / kNanosecondsPerSecond;
  return (value->whole << shift) + static_cast<std::uint64_t>(fraction);
}

std::uint32_t parse_small_size(const std::string& text) {
  const std::uint64_t size = parse_size(text);
  if (size > UINT32_MAX) throw UsageError(fmt::format("'{}' is too large", text));
  return static_cast<std::uint32_t>(size);
}

unsigned parse_percent(std::string_view text) {
  if (text.ends_with('%')) text.remove_suffix(1);
  return static_cast<unsigned>(parse_number(text, 1, 100));
}

std::uint64_t parse_memory(const std::string& text) {
  const std::uint64_t size = parse_size(text);
  if (size == 0 || size >= 1U << 20) return size;
  throw UsageError(fmt::format("'{}' is less than a megabyte; give a unit, as in 512M", text));
}

SelfIndexMethod parse_self_index(const std::string& name) {
  if (name.empty() || name == "slp") return SelfIndexMethod::slp;
  if (name == "esp") return SelfIndexMethod::esp;
  throw UsageError(fmt::format("there is no self-index '{}'; use slp or esp", name));
}

Timestamp parse_time(const std::string& text) {
  if (const auto time = to_epoch_time(text)) return *time;
  if (const auto time = to_calendar_time(text, false)) return *time;
  throw UsageError(
      fmt::format("'{}' is not a time; write it like 2024-02-29, 2024-02-29T13:05:00Z or @1709211900", text));
}

Timestamp parse_local_time(const std::string& text) {
  if (const auto time = text.starts_with('@') ? to_epoch_time(text) : to_relative_time(text)) return *time;
  if (const auto time = to_calendar_time(text, true)) return *time;
  if (const auto time = to_calendar_time(local_time(std::time(nullptr)).substr(0, 11) + text, true);
      time && text.find(':') <= 2) {
    return *time;
  }
  throw UsageError(fmt::format(
      "'{}' is not a time; write it like '2024-02-29 13:05', 2024-02-29T13:05:00Z, @1709211900 or -2h", text));
}

std::int64_t parse_duration(std::string_view text) {
  const auto seconds = to_seconds(text);
  if (seconds && *seconds > 0) return *seconds;
  throw UsageError(fmt::format("'{}' is not a duration; write it like 30s, 10m, 1h30m, 1d or 2w", text));
}

std::string parse_generation(const std::string& text) {
  return text.find_first_not_of(kDigits) == std::string::npos ? std::to_string(parse_number(text, 1, UINT32_MAX))
                                                              : text;
}

std::uint32_t parse_user(const std::string& text) {
  if (to_number(text)) return static_cast<std::uint32_t>(parse_number(text, 0, kLargestId));
  if (const passwd* user = getpwnam(text.c_str())) return user->pw_uid;
  throw UsageError(fmt::format("there is no user '{}'; give a number", text));
}

std::uint32_t parse_group(const std::string& text) {
  if (to_number(text)) return static_cast<std::uint32_t>(parse_number(text, 0, kLargestId));
  if (const group* found = getgrnam(text.c_str())) return found->gr_gid;
  throw UsageError(fmt::format("there is no group '{}'; give a number", text));
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    if (end > start) parts.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

}  // namespace vfarch::cli
