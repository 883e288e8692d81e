#include "search/lines/segment_lines.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "search/lines/line_source.h"

namespace vfarch::search {
namespace {

using Line = SegmentLines::Line;
using OfSlice = SegmentLines::OfSlice;
using Text = SegmentLines::Text;

std::uint32_t narrow(std::size_t value) { return static_cast<std::uint32_t>(value); }

/// The part of the slice that lies in the same run as its byte at `offset`. Empty if that is in none.
Text part_around(const Excerpt& excerpt, const Slice& slice, std::uint32_t offset) {
  const auto run = std::ranges::partition_point(
      excerpt.runs, [&](const Excerpt::Run& one) { return one.offset + one.size <= offset; });
  if (run == excerpt.runs.end() || run->offset > offset) return {};
  const std::uint32_t begin = std::max(slice.begin, run->offset);
  return {run->at + (begin - run->offset), std::min(slice.end, run->offset + run->size) - begin};
}

OfSlice cut(const Excerpt& excerpt, const Slice& slice, std::span<const Line> lines, char line_end) {
  const char* const text = excerpt.text.data();
  OfSlice found{.head = part_around(excerpt, slice, slice.begin)};
  if (found.head.size != 0) {
    const std::size_t newline = std::string_view(text + found.head.at, found.head.size).find(line_end);
    found.has_newline = newline != std::string_view::npos;
    if (!found.has_newline) return found;
    found.head.size = narrow(newline);
  }
  if (const Text last = part_around(excerpt, slice, slice.end - 1); last.size != 0) {
    const auto* const newline = static_cast<const char*>(memrchr(text + last.at, line_end, last.size));
    const std::uint32_t begin = newline != nullptr ? narrow(newline + 1 - text) : last.at;
    found.tail = {begin, last.at + last.size - begin};
  }
  const auto first = std::ranges::partition_point(lines, [&](const Line& line) { return line.offset <= slice.begin; });
  const auto last = std::partition_point(first, lines.end(),
                                         [&](const Line& line) { return line.offset + line.text.size < slice.end; });
  found.first_line = narrow(first - lines.begin());
  found.last_line = narrow(last - lines.begin());
  return found;
}

}  // namespace

void LineCollector::collect(const Excerpt& excerpt, bool may_hold_nul, std::span<const Slice> slices,
                            SegmentLines& out) {
  const SearchOptions& options = matcher_.query().options;
  if (may_hold_nul && nul_makes_binary(options)) end_lines_at_nuls(excerpt.text);
  const std::string_view text(excerpt.text.data(), excerpt.text.size());
  selected_.clear();
  matcher_.select_lines(text, selected_);

  out.lines.clear();
  out.lines.reserve(selected_.size());
  auto run = excerpt.runs.begin();
  for (const auto [begin, end] : selected_) {
    while (run != excerpt.runs.end() && run->at + run->size <= begin) ++run;
    if (run == excerpt.runs.end() || begin < run->at) continue;
    out.lines.push_back({run->offset + narrow(begin - run->at), 0, {narrow(begin), narrow(end - begin)}});
  }
  out.slices.clear();
  out.slices.reserve(slices.size());
  for (const Slice& slice : slices) out.slices.push_back(cut(excerpt, slice, out.lines, line_end(options)));
  if (shows_lines_ && options.line_numbers) count_newlines(excerpt, slices, out);
  keep_text(text, out);
}

void LineCollector::count_newlines(const Excerpt& excerpt, std::span<const Slice> slices, SegmentLines& out) {
  const char end_byte = line_end(matcher_.query().options);
  bool is_prepared = false;
  const auto before = [&](std::uint32_t offset) {
    if (std::exchange(is_prepared, true)) return newlines_.before(offset);
    if (excerpt.segment != nullptr) {
      newlines_.prepare(*excerpt.segment, end_byte);
    } else {
      newlines_.prepare(excerpt.all, end_byte);
    }
    return newlines_.before(offset);
  };
  for (Line& line : out.lines) line.newlines_before = before(line.offset);
  for (std::size_t i = 0; i < slices.size(); ++i) {
    OfSlice& found = out.slices[i];
    if (found.first_line == found.last_line && found.tail.size == 0 && !slices[i].joined_after) continue;
    if (excerpt.segment != nullptr && end_byte == '\n' &&
        slices[i].end - slices[i].begin == excerpt.segment->fields().length) {
      found.newlines = excerpt.segment->segment().record().newlines;
      continue;
    }
    found.newlines_before = before(slices[i].begin);
    found.newlines = before(slices[i].end) - found.newlines_before;
  }
}

void LineCollector::keep_text(std::string_view text, SegmentLines& out) const {
  const auto for_each_part = [&](const auto& visit) {
    for (OfSlice& slice : out.slices) {
      visit(slice.head);
      visit(slice.tail);
    }
    if (!shows_lines_) return;
    for (Line& line : out.lines) visit(line.text);
  };
  std::size_t total = 0;
  for_each_part([&](const Text& part) { total += part.size; });
  // Parts may overlap, so they can add up to far more than the text.
  if (total > text.size() / 4 * 3) {
    out.text = text;
    return;
  }
  out.text.clear();
  out.text.reserve(total);
  for_each_part(
      [&](Text& part) { out.text += text.substr(std::exchange(part.at, narrow(out.text.size())), part.size); });
}

}  // namespace vfarch::search
