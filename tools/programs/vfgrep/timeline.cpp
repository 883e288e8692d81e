#include "timeline.h"

#include <utility>

#include <fmt/format.h>

#include "cli/text.h"

namespace vfarch::cli {

void Timeline::begin_archive(std::string_view name, bool with_paths) {
  sources_.push_back({std::string(name), with_paths});
}

void Timeline::add(const FoundLine& line) {
  if (!line.time && !line.is_context && timeless_lines_++ == 0) timeless_path_ = line.path;
  if (style_.interval == 0) {
    if (!sorter_) sorter_ = std::make_unique<LineSorter>();
    printer_.defer_line(line);
    sorter_->add(line, static_cast<std::uint32_t>(sources_.size() - 1));
  } else if (line.time) {
    if (last_count_ == nullptr || line.time->seconds != last_second_)
      last_count_ = &counts_[interval_start(line.time->seconds, style_.interval)];
    last_second_ = line.time->seconds;
    ++*last_count_;
  }
}

void Timeline::print(bool warns) {
  if (const std::unique_ptr<LineSorter> sorter = std::move(sorter_)) {
    std::uint32_t current = UINT32_MAX;
    sorter->for_each([&](const FoundLine& line, std::uint32_t source) {
      if (std::exchange(current, source) != source)
        printer_.begin_archive(sources_[source].name, sources_[source].with_paths);
      printer_.print_line(line);
      return true;
    });
    printer_.abandon_file();
  }
  for (const auto& [start, count] : std::exchange(counts_, {})) printer_.print_interval(start, count);
  last_count_ = nullptr;
  sources_.clear();
  printer_.flush();
  if (const std::uint64_t lines = std::exchange(timeless_lines_, 0); lines != 0 && warns) {
    warn(fmt::format("{} without a time, the first in {}, {}; --time-format gives the form of times",
                     counted(lines, "line"), timeless_path_, style_.interval == 0 ? "came first" : "went uncounted"));
  }
}

}  // namespace vfarch::cli
