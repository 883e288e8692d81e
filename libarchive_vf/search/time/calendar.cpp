#include "search/time/calendar.h"

#include <algorithm>
#include <cstdlib>
#include <ctime>

#include "vfarch/tooling/line_times.h"

namespace vfarch::search {
namespace {

using format::kSecondsPerDay;
using format::StampBounds;
using format::StampClock;

/// A file's time may be in another zone than its lines, and a little behind them.
constexpr std::int64_t kDaysOfGrace = 1;

/// The C library's calendar holds well beyond these, which are the years 1 and 9999.
constexpr std::int64_t kFirstMoment = -62'135'596'800;
constexpr std::int64_t kLastMoment = 253'402'300'799;

std::tm fields_of_day(std::int64_t day) {
  const std::time_t moment = std::clamp(day * kSecondsPerDay, kFirstMoment, kLastMoment);
  std::tm fields{};
  gmtime_r(&moment, &fields);
  return fields;
}

}  // namespace

std::int64_t local_offset(std::int64_t moment) {
  const std::time_t time = std::clamp(moment, kFirstMoment, kLastMoment);
  std::tm fields{};
  localtime_r(&time, &fields);
  return fields.tm_gmtoff;
}

Calendar::Calendar() { tzset(); }

void Calendar::begin_file(std::int64_t file_time) {
  last_day_ = divide_down(std::clamp(file_time, kFirstMoment / 2, kLastMoment), kSecondsPerDay) + kDaysOfGrace;
  year_ = {};
}

std::int64_t Calendar::add_year(std::int64_t yearless) {
  if (const std::int64_t day = divide_down(yearless, kSecondsPerDay); day != year_.day) {
    const std::tm date = fields_of_day(day);
    const auto day_in = [&](std::int64_t year) { return format::days_of(year, date.tm_mon + 1, date.tm_mday); };
    std::int64_t year = fields_of_day(last_day_).tm_year + 1900;
    while (!format::is_date(year, date.tm_mon + 1, date.tm_mday) || day_in(year) > last_day_) --year;
    year_ = {day, (day_in(year) - day) * kSecondsPerDay};
  }
  return yearless + year_.shift.value_or(0);
}

std::int64_t Calendar::add_zone(std::int64_t local) {
  if (const std::int64_t day = divide_down(local, kSecondsPerDay); day != zone_.day) {
    const std::int64_t offset = local_offset((day - 1) * kSecondsPerDay);
    zone_ = {day, offset == local_offset((day + 2) * kSecondsPerDay) ? std::optional(-offset) : std::nullopt};
  }
  return zone_.shift ? local + *zone_.shift : moment_of_local(local);
}

/// A skipped time is a later moment than those just after it, so near a change the bounds get room for that.
StampBounds Calendar::add_zone(StampBounds local) {
  const auto with_room = [&](std::int64_t time, std::int64_t sign) {
    const std::int64_t moment = add_zone(time);
    if (zone_.shift) return moment;
    return moment + sign * std::abs(local_offset(time + kSecondsPerDay) - local_offset(time - kSecondsPerDay));
  };
  return {with_room(local.least, -1), with_room(local.most, 1)};
}

Timestamp Calendar::resolve(const format::Stamp& stamp) {
  if (stamp.clock == StampClock::utc) return {stamp.seconds, stamp.nanoseconds};
  return {add_zone(stamp.clock == StampClock::yearless ? add_year(stamp.seconds) : stamp.seconds), stamp.nanoseconds};
}

bool Calendar::may_meet(const format::TimeStretch& stretch, const std::optional<Timestamp>& since,
                        const std::optional<Timestamp>& until) {
  const auto meets = [&](StampBounds moments) {
    return (!since || moments.most >= since->seconds) && (!until || is_before({moments.least, 0}, *until));
  };
  const auto& [utc, local, yearless] = stretch.bounds;
  if (stretch.is_open || (utc && meets(*utc)) || (local && meets(add_zone(*local)))) return true;
  if (!yearless) return false;
  if (yearless->most - yearless->least > 366 * kSecondsPerDay) return true;
  // Each day may fall in another year than the one before.
  for (std::int64_t begin = yearless->least, end = 0; begin <= yearless->most; begin = end + 1) {
    end = std::min(yearless->most, (divide_down(begin, kSecondsPerDay) + 1) * kSecondsPerDay - 1);
    if (meets(add_zone({add_year(begin), add_year(end)}))) return true;
  }
  return false;
}

}  // namespace vfarch::search
