#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "printer.h"
#include "vfarch/tooling/line_times.h"

namespace vfarch::cli {

/// Gathers the lines of all files and archives, to print them by time: sorted, or counted in intervals.
class Timeline {
 public:
  Timeline(const GrepStyle& style, GrepPrinter& printer) : style_(style), printer_(printer) {}

  /// Whether lines go here, and not straight to the printer.
  bool is_wanted() const { return style_.sorts_by_time || style_.interval != 0; }

  /// As the printer's.
  void begin_archive(std::string_view name, bool with_paths);

  void add(const FoundLine& line);

  /// Prints what has been added since the last call. With `warns`, it says how many lines had no time.
  void print(bool warns);

 private:
  struct Source {
    std::string name;
    bool with_paths;
  };

  const GrepStyle& style_;
  GrepPrinter& printer_;
  std::vector<Source> sources_;
  std::unique_ptr<LineSorter> sorter_;
  std::map<std::int64_t, std::uint64_t> counts_;  ///< By the interval's start.
  std::int64_t last_second_ = 0;                  ///< Of the line that was counted last,
  std::uint64_t* last_count_ = nullptr;           ///< and its interval's count.
  std::uint64_t timeless_lines_ = 0;
  std::string timeless_path_;  ///< Of the first of them.
};

}  // namespace vfarch::cli
