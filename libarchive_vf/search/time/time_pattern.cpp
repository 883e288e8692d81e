#include "search/time/time_pattern.h"

#include <algorithm>
#include <ctime>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::search {
namespace {

bool is_numeral(char byte) { return byte >= '0' && byte <= '9'; }

const char* read_decimals(const char* text, std::uint32_t& nanoseconds) {
  if (!is_numeral(*text)) return nullptr;
  for (std::uint32_t unit = 100'000'000; is_numeral(*text); unit /= 10, ++text) {
    nanoseconds += unit * static_cast<std::uint32_t>(*text - '0');
  }
  return text;
}

}  // namespace

TimePattern::TimePattern(const std::string& pattern) : before_(pattern) {
  const auto refuse = [&](std::string_view cause) {
    throw Error(ErrorKind::invalid_argument,
                fmt::format("the time format '{}' {}; write it like '%d/%m/%Y %H:%M:%S'", pattern, cause));
  };
  std::string letters;
  for (std::size_t at = pattern.find('%'); at != std::string::npos; at = pattern.find('%', at + 1)) {
    const std::size_t start = at;
    at = std::min(pattern.find_first_not_of("_-0^#EO", at + 1), pattern.size());
    if (std::string_view("%aAbBcCdDeFfhHIjklmMnprRsStTuwxXyYzZ").find(pattern[at]) == std::string_view::npos ||
        (pattern[at] == 'f' && after_)) {
      refuse(fmt::format("has '{}', which cannot be read", pattern.substr(start, at + 1 - start)));
    }
    letters += pattern[at];
    if (pattern[at] != 'f') continue;
    before_ = pattern.substr(0, start);
    after_ = pattern.substr(at + 1);
  }
  const auto has = [&](std::string_view some) { return letters.find_first_of(some) != std::string::npos; };
  has_year_ = has("cDFsxyY");
  has_zone_ = has("sz");
  if (!has("cDFsx") && !(has("de") && has("bBhm")) && !(has("j") && has_year_)) refuse("lacks the day or the month");
  ends_in_seconds_ = pattern.ends_with("%S") || pattern.ends_with("%T") || pattern.ends_with("%s");
}

std::optional<Timestamp> TimePattern::read(const char* text, Calendar& calendar) const {
  std::tm fields{};
  const auto read_by = [&](const std::string& pattern) {
    fields = {};
    fields.tm_year = format::kStandInYear - 1900;
    return strptime(text, pattern.c_str(), &fields);
  };
  std::uint32_t nanoseconds = 0;
  const char* end = read_by(before_);
  if (end == nullptr) return std::nullopt;
  if (after_) {
    // strptime joins fields such as %I and %p only within one call, so it starts again with the decimals spelt out.
    const char* const last = read_decimals(end, nanoseconds);
    if (last == nullptr || (!after_->empty() && read_by(before_ + std::string(end, last) + *after_) == nullptr))
      return std::nullopt;
  } else if (ends_in_seconds_ && (*end == '.' || *end == ',')) {
    read_decimals(end + 1, nanoseconds);
  }
  const std::int64_t year = std::int64_t{fields.tm_year} + 1900;
  if (year < 1900 || year > 9999 || !format::is_date(year, fields.tm_mon + 1, fields.tm_mday)) return std::nullopt;
  const int in_day = fields.tm_hour * 3600 + fields.tm_min * 60 + fields.tm_sec;
  std::int64_t seconds = format::days_of(year, fields.tm_mon + 1, fields.tm_mday) * format::kSecondsPerDay + in_day;
  if (!has_year_) seconds = calendar.add_year(seconds);
  if (has_zone_) return Timestamp{seconds - fields.tm_gmtoff, nanoseconds};
  return calendar.resolve({seconds, nanoseconds, format::StampClock::local});
}

std::optional<Timestamp> TimePattern::find(std::string_view line, bool looks_inside, Calendar& calendar) {
  const auto is_blank = [](char byte) { return byte == ' ' || byte == '\t'; };
  if (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
  if (line.empty() || (is_blank(line[0]) && !is_blank(before_[0]))) return std::nullopt;
  const std::size_t reach = looks_inside ? format::kStampReach : format::kStampStartReach;
  line_ = line.substr(0, reach);
  // A pattern that starts with plain text, as a JSON member's name, is sought in all of the line.
  const bool is_anchored = before_[0] != '%' && !is_blank(before_[0]);
  const std::size_t starts = !looks_inside ? 1 : is_anchored ? reach : format::kStampStartReach;
  for (std::size_t at = 0; at < std::min(starts, line_.size()); ++at) {
    const bool may_start = is_anchored ? line_[at] == before_[0]
                                       : at == 0 || (format::may_precede_stamp(line_[at - 1]) && !is_blank(line_[at]));
    if (const std::optional<Timestamp> time = may_start ? read(&line_[at], calendar) : std::nullopt) return time;
  }
  return std::nullopt;
}

}  // namespace vfarch::search
