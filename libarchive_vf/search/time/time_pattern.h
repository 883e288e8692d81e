#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "search/time/calendar.h"

namespace vfarch::search {

/// Reads times by a pattern of strptime(3), which may also have %f for the decimals of a second. For one thread.
class TimePattern {
 public:
  /// Throws an invalid_argument Error unless the pattern gives a day.
  explicit TimePattern(const std::string& pattern);

  /// The time at the line's start or, with `looks_inside`, the first after that.
  std::optional<Timestamp> find(std::string_view line, bool looks_inside, Calendar& calendar);

 private:
  std::optional<Timestamp> read(const char* text, Calendar& calendar) const;

  std::string before_;                ///< The pattern up to %f,
  std::optional<std::string> after_;  ///< and after it.
  bool has_year_ = false;
  bool has_zone_ = false;
  bool ends_in_seconds_ = false;  ///< Decimals may then follow unasked.
  std::string line_;              ///< strptime needs a NUL at the end.
};

}  // namespace vfarch::search
