#pragma once

#include <cstdint>
#include <optional>

#include "format/index/time_index.h"
#include "vfarch/archive.h"

namespace vfarch::search {

/// Rounds down, also below 0.
constexpr std::int64_t divide_down(std::int64_t value, std::int64_t unit) {
  return value / unit - (value % unit < 0 ? 1 : 0);
}

inline bool is_before(const Timestamp& a, const Timestamp& b) {
  return a.seconds != b.seconds ? a.seconds < b.seconds : a.nanoseconds < b.nanoseconds;
}

/// How far the local clock is ahead of UTC at a moment, in seconds.
std::int64_t local_offset(std::int64_t moment);

/// Turns the stamps of one file after another into moments, by supplying the zone and the year. For one thread.
class Calendar {
 public:
  /// It reads TZ anew.
  Calendar();

  /// A stamp without a year gets the last that does not put it more than a day or two after `file_time`.
  void begin_file(std::int64_t file_time);

  Timestamp resolve(const format::Stamp& stamp);

  /// The time on the stamp's clock, for one that is `yearless`.
  std::int64_t add_year(std::int64_t yearless);

  /// False only if no line of the stretch can be in the window.
  bool may_meet(const format::TimeStretch& stretch, const std::optional<Timestamp>& since,
                const std::optional<Timestamp>& until);

 private:
  /// What is added to the seconds of one day. Most lines have the day of the one before.
  struct DayShift {
    std::int64_t day = INT64_MIN;
    std::optional<std::int64_t> shift;  ///< Nothing near a change of summer time.
  };

  std::int64_t add_zone(std::int64_t local);
  format::StampBounds add_zone(format::StampBounds local);

  std::int64_t last_day_ = 0;  ///< That a stamp without a year may have.
  DayShift year_;
  DayShift zone_;
};

}  // namespace vfarch::search
