#include "search/lines/line_clock.h"

#include "search/time/recognise.h"

namespace vfarch::search {

LineClock::LineClock(LineSource& text, const SearchOptions& options) : text_(text) {
  if (!options.time_format.empty()) pattern_.emplace(options.time_format);
}

void LineClock::begin_file(std::int64_t file_time, const std::optional<format::StampForm>& form) {
  calendar_.begin_file(file_time);
  way_ = form ? Way::form : Way::unknown;
  if (form) form_ = *form;
}

/// A file that the pattern does not fit is still recognised, so that one odd log can be searched along with others.
LineClock::Way LineClock::choose_way() {
  if (pattern_) {
    const std::string_view sample = text_.start(kFormSample);
    for (const bool looks_inside : {false, true}) {
      bool fits = false;
      for_each_sample_line(
          sample, [&](std::string_view line) { fits = fits || pattern_->find(line, looks_inside, calendar_); });
      if (fits) return looks_inside ? Way::pattern_inside : Way::pattern_at_start;
    }
  }
  const std::optional<format::StampForm> form = recognise_form([&](std::size_t size) { return text_.start(size); });
  if (form) form_ = *form;
  return form ? Way::form : Way::none;
}

bool LineClock::has_times() {
  if (way_ == Way::unknown) way_ = choose_way();
  return way_ != Way::none;
}

std::optional<Timestamp> LineClock::own_time(std::string_view line) {
  if (way_ != Way::form && pattern_) return pattern_->find(line, way_ == Way::pattern_inside, calendar_);
  const std::optional<format::Stamp> stamp = format::stamp_of(line, form_);
  return stamp ? std::optional(calendar_.resolve(*stamp)) : std::nullopt;
}

void LineClock::advance(Place& place, std::uint64_t offset) {
  if (offset <= place.offset || !has_times()) return;
  for (std::uint64_t begin = offset; begin > place.offset;) {
    begin = text_.line_begin(text_.before_empty_lines(begin - 1));
    if (begin < place.offset) break;
    if (const std::optional<Timestamp> time = own_time(text_.line_from(begin))) {
      place.time = time;
      break;
    }
  }
  place.offset = offset;
}

void LineClock::pass(Place& place, std::string_view line, std::uint64_t offset) {
  if (!has_times()) return;
  if (const std::optional<Timestamp> time = own_time(line)) {
    place.time = time;
  } else {
    advance(place, offset);
  }
  place.offset = offset + line.size() + 1;
}

}  // namespace vfarch::search
