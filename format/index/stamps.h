#pragma once

// A *stamp* is a time as a line of a log writes it. spec/search-index.md defines where one is found and what it says,
// since the search index records the least and the greatest. So what these functions accept is part of the format.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace vfarch::format {

inline constexpr std::int64_t kSecondsPerDay = 86400;

/// A stamp without a year is counted in this one, which has a 29th of February.
inline constexpr int kStandInYear = 2000;

/// Only so much of a line is looked at.
inline constexpr std::size_t kStampReach = 64U << 10;

/// Outside JSON, a stamp starts within so many bytes of its line.
inline constexpr std::size_t kStampStartReach = 256;

/// What a stamp leaves for its reader to supply: nothing, the zone, or the zone and the year.
enum class StampClock : std::uint8_t { utc, local, yearless };
inline constexpr std::size_t kStampClocks = 3;

struct Stamp {
  std::int64_t seconds = 0;  ///< Since 1970 on its clock.
  std::uint32_t nanoseconds = 0;
  StampClock clock = StampClock::utc;
};

/// Where a file's lines have their stamps. One at a line's start counts in every form.
struct StampForm {
  enum class Kind : std::uint8_t { start, year_first, month_first, day_first, epoch, json };

  Kind kind = Kind::start;
  std::string key;  ///< For `json`: the member's name, as it is written.

  bool operator==(const StampForm&) const = default;
};

/// Days since 1970. A day past the month's end counts on into the next.
std::int64_t days_of(std::int64_t year, int month, int day);

bool is_date(std::int64_t year, int month, int day);

std::optional<Stamp> stamp_of(std::string_view line, const StampForm& form);

std::optional<Stamp> stamp_at_start(std::string_view line);

/// Whether a stamp inside a line may start after this byte.
bool may_precede_stamp(char byte);

struct PlacedStamp {
  Stamp stamp;
  std::size_t offset = 0;
};

/// The first of a kind from `year_first` to `epoch`.
std::optional<PlacedStamp> stamp_inside(std::string_view line, StampForm::Kind kind);

/// Visits the members of the JSON object in a line, but not those of inner objects, until `visit` returns false. It
/// gets a name and the rest of the line from the value on. The syntax is checked no further than that takes.
void for_each_member(std::string_view line,
                     const std::function<bool(std::string_view key, std::string_view value)>& visit);

/// `value` is as for_each_member() gives it.
std::optional<Stamp> stamp_of_value(std::string_view value);

}  // namespace vfarch::format
