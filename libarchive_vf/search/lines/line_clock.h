#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "search/lines/line_source.h"
#include "search/time/calendar.h"
#include "search/time/time_pattern.h"

namespace vfarch::search {

inline bool has_window(const SearchOptions& options) { return options.since || options.until; }
inline bool gives_times(const SearchOptions& options) { return options.line_times || options.sorts_by_time; }

/// Tells the times of the lines of one file after another. A line without a stamp has the time of the nearest earlier
/// line with one. It reads only the lines that it is asked about, and those that it must go back through.
class LineClock {
 public:
  /// How far a series of questions has come. Their offsets must rise, and then no line is gone through twice.
  struct Place {
    std::uint64_t offset = 0;       ///< The start of a line,
    std::optional<Timestamp> time;  ///< and the time of the line before it.
  };

  /// Throws an invalid_argument Error for a bad `time_format`.
  LineClock(LineSource& text, const SearchOptions& options);

  /// `file_time` gives a missing year. `form` is the file's, if the index has told it.
  void begin_file(std::int64_t file_time, const std::optional<format::StampForm>& form);

  /// The first call reads the file's start, so the LineSource must still have that.
  bool has_times();

  /// Moves a place on to the start of a line. It may read from the LineSource.
  void advance(Place& place, std::uint64_t offset);

  /// Moves it past the line at `offset`, whose time it then has. Unless the place is there already, `line` must not
  /// point into memory that the LineSource uses again.
  void pass(Place& place, std::string_view line, std::uint64_t offset);

 private:
  enum class Way : std::uint8_t { unknown, none, form, pattern_at_start, pattern_inside };

  Way choose_way();
  std::optional<Timestamp> own_time(std::string_view line);

  LineSource& text_;
  Calendar calendar_;
  std::optional<TimePattern> pattern_;
  Way way_ = Way::unknown;
  format::StampForm form_;
};

}  // namespace vfarch::search
