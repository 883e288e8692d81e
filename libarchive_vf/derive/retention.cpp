// The generations are taken from the latest date back. A rule that counts sorts dates into *buckets*, such as days, and
// keeps the first generation that it meets in each, until it has as many as it may keep.
//
// A generation with no bytes in its files may come from a disk that was not mounted, or from a dump that failed. A rule
// keeps such a one where it would keep any other, but goes on as if it had not been there.

#include "derive/retention.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
#include <optional>
#include <utility>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch {
namespace packing {
namespace {

/// Some 300,000 years, so that any sum of a date and a period fits the calendar.
constexpr std::int64_t kCalendarReach = 10'000'000'000'000;
constexpr std::uint32_t kMaxPeriodUnits = 1'000'000;

std::tm local_calendar(std::int64_t seconds) {
  const std::time_t time = std::clamp(seconds, -kCalendarReach, kCalendarReach);
  std::tm calendar{};
  ::localtime_r(&time, &calendar);
  return calendar;
}

struct CountingRule {
  std::string_view name;
  const char* bucket_format;  ///< For strftime. Null puts each generation in a bucket of its own.
  std::uint32_t left;
  std::string last_bucket = {};
  std::string last_empty_bucket = {};

  bool keeps(const Generation& generation, const std::tm& date) {
    if (left == 0) return false;
    const bool is_empty = generation.size == 0;
    if (bucket_format != nullptr) {
      std::array<char, 32> text{};
      const std::string_view bucket(text.data(), std::strftime(text.data(), text.size(), bucket_format, &date));
      if (bucket == last_bucket || (is_empty && bucket == last_empty_bucket)) return false;
      (is_empty ? last_empty_bucket : last_bucket) = bucket;
    }
    if (!is_empty) --left;
    return true;
  }
};

/// What `within` counts back from. A date in the future, from a clock that was wrong, would push all others out.
std::optional<std::int64_t> latest_date(const std::vector<Verdict*>& dated, std::int64_t now) {
  const auto latest = std::ranges::find_if(
      dated, [&](const Verdict* one) { return one->generation.date <= now && one->generation.size != 0; });
  return latest != dated.end() ? (*latest)->generation.date : std::nullopt;
}

}  // namespace

std::int64_t time_before(std::int64_t time, const Period& period) {
  ::tzset();
  std::tm calendar = local_calendar(time);
  calendar.tm_year -= static_cast<int>(std::min(period.years, kMaxPeriodUnits));
  calendar.tm_mon -= static_cast<int>(std::min(period.months, kMaxPeriodUnits));
  calendar.tm_mday -= static_cast<int>(std::min(period.days, kMaxPeriodUnits));
  // Not mktime, whose answer in the hour that summer time skips or repeats depends on its earlier calls.
  const std::int64_t wall = ::timegm(&calendar);
  const std::int64_t guess = wall - local_calendar(wall).tm_gmtoff;
  return wall - local_calendar(guess).tm_gmtoff - std::int64_t{period.hours} * 3600;
}

std::vector<Verdict> apply_rules(std::vector<Generation> generations, const KeepRules& rules, std::int64_t now) {
  ::tzset();
  std::vector<Verdict> verdicts;
  verdicts.reserve(generations.size());
  std::vector<Verdict*> dated;
  for (Generation& generation : generations) {
    Verdict& verdict = verdicts.emplace_back(Verdict{std::move(generation)});
    if (rules == KeepRules()) verdict.rules.emplace_back("all");
    if (std::ranges::count(rules.labels, verdict.generation.label) != 0) verdict.rules.emplace_back("label");
    if (verdict.generation.date) dated.push_back(&verdict);
    if (!verdict.generation.date && rules != KeepRules()) verdict.rules.emplace_back("undated");
  }
  std::ranges::sort(dated, std::greater(),
                    [](const Verdict* one) { return std::pair(one->generation.date, one->generation.number); });

  std::optional<std::int64_t> too_old = latest_date(dated, now);
  if (too_old) too_old = time_before(*too_old, rules.within);
  std::array<CountingRule, 6> counting{{{"last", nullptr, rules.last},
                                        {"hourly", "%F %H", rules.hourly},
                                        {"daily", "%F", rules.daily},
                                        {"weekly", "%G %V", rules.weekly},
                                        {"monthly", "%Y %m", rules.monthly},
                                        {"yearly", "%Y", rules.yearly}}};
  for (Verdict* verdict : dated) {
    const Generation& generation = verdict->generation;
    const std::tm date = local_calendar(generation.date.value_or(0));
    for (CountingRule& rule : counting) {
      if (rule.keeps(generation, date)) verdict->rules.emplace_back(rule.name);
    }
    if (rules.within != Period() && generation.date > too_old) verdict->rules.emplace_back("within");
  }
  return verdicts;
}

}  // namespace packing

Period parse_period(std::string_view text) {
  Period period;
  const std::array units{&period.years, &period.months, &period.days, &period.hours};
  std::string_view rest = text;
  do {
    std::uint32_t count = 0;
    const auto [end, failure] = std::from_chars(rest.data(), rest.data() + rest.size(), count);
    rest.remove_prefix(static_cast<std::size_t>(end - rest.data()));
    const std::size_t unit = rest.empty() ? std::string_view::npos : std::string_view("ymdh").find(rest[0]);
    if (failure != std::errc() || unit >= units.size() || *units.at(unit) != 0 || count > packing::kMaxPeriodUnits) {
      throw Error(ErrorKind::invalid_argument,
                  fmt::format("'{}' is no period; give years, months, days and hours, as in 90d or 1y6m2d12h", text));
    }
    *units.at(unit) = count;
    rest.remove_prefix(1);
  } while (!rest.empty());
  return period;
}

}  // namespace vfarch
