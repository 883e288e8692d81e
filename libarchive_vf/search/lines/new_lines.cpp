// Nothing is carried from one search to the next, since a file may be renamed or its archive replaced between them.
// Instead a search starts some lines before what is new. From those the reporter learns which context is still owed,
// and which has been given, and it says nothing of them.

#include "vfarch/tooling/new_lines.h"

#include <algorithm>
#include <map>

#include "io/path.h"
#include "search/lines/decoded_files.h"
#include "search/lines/file_text.h"
#include "search/lines/find_lines.h"
#include "search/scan/scan_scheduler.h"

namespace vfarch {
namespace search {
namespace {

std::string as_walked(std::string_view path) {
  std::string walked;
  for (const std::string_view name : io::split_path(path)) walked = io::join_path(walked, name);
  return walked;
}

/// Whether a walk from one of the scope's paths would enter each directory above the file.
bool is_reached(const SearchScope& scope, std::string_view path) {
  const auto reaches_from = [&](const std::string& top) {
    for (std::string_view above = path; scope.filter && above.size() > top.size();) {
      above = io::parent_of(above);
      if (!above.empty() && !scope.filter(above, true)) return false;
    }
    return io::is_within(path, top);
  };
  return scope.paths.empty() ? reaches_from("") : std::ranges::any_of(scope.paths, reaches_from, as_walked);
}

/// The size of the whole lines in what the first `size` bytes of a decoded file give.
std::uint64_t ended_text_size(const SearchPlan& plan, const PlannedFile& file, const SearchOptions& options,
                              std::uint64_t size) {
  std::uint64_t ended = 0;
  try {
    const DecodedText text = open_decoded(plan, file, options, "", size);
    for (std::uint64_t offset = 0; !text.stream->peek().empty();) {
      const std::string_view part = text.stream->peek();
      if (const std::size_t end = part.rfind(line_end(options)); end != std::string_view::npos)
        ended = offset + end + 1;
      offset += part.size();
      text.stream->skip(part.size());
    }
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::remote) throw;  // Otherwise the earlier search stopped there too.
  }
  return ended;
}

void limit_to_new_lines(SearchPlan& plan, PlannedFile& file, const SearchOptions& options, std::uint64_t old_size) {
  FilePart part = file.part != 0 ? *plan.part_of(file) : FilePart{.ranges = {{0, UINT64_MAX}}};
  part.may_grow = true;
  if (old_size != 0 && file.is_decoded) {
    part.new_from = ended_text_size(plan, file, options, old_size);
  } else if (old_size != 0) {
    FileText text(plan, options);
    text.open(plan.pieces_of(file));
    std::uint64_t begin = part.new_from = text.line_begin(old_size);
    for (const std::uint64_t lines : {options.lines_before, options.lines_after}) {
      for (std::uint64_t left = lines; left != 0 && begin != 0; --left) begin = text.line_begin(begin - 1);
    }
    std::erase_if(part.ranges, [&](const FilePart::Range& range) { return range.end <= begin; });
    if (!part.ranges.empty() && part.ranges[0].begin < begin) part.ranges[0] = {begin, part.ranges[0].end};
  }
  plan.limit(file, std::move(part));
}

}  // namespace
}  // namespace search

void find_ended_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                      const SearchHandlers& handlers) {
  search::find_lines(archive, scope, options, handlers, search::ScanScheduler::kDefaultBudget,
                     [&](search::SearchPlan& plan) {
                       for (search::PlannedFile& file : plan.files) search::limit_to_new_lines(plan, file, options, 0);
                     });
}

void find_added_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                      const SearchHandlers& handlers, std::span<const Addition> additions) {
  SearchScope changed = scope;
  changed.paths.clear();
  std::map<std::string, std::uint64_t, std::less<>> old_sizes;
  const auto is_chosen = [&](const std::string& path) {
    return search::is_reached(scope, path) && (!scope.filter || scope.filter(path, false));
  };
  // The last lines of a rotated log are older than the first of its successor, and are chosen by either of its names.
  for (const bool renamed : {true, false}) {
    for (const Addition& addition : additions) {
      if (addition.old_path.empty() == renamed) continue;
      const std::string path = search::as_walked(addition.path);
      if ((is_chosen(path) || (renamed && is_chosen(search::as_walked(addition.old_path)))) &&
          old_sizes.emplace(path, addition.offset).second) {
        changed.paths.push_back(path);
      }
    }
  }
  if (changed.paths.empty()) return;
  changed.filter = nullptr;
  search::find_lines(archive, changed, options, handlers, search::ScanScheduler::kDefaultBudget,
                     [&](search::SearchPlan& plan) {
                       for (search::PlannedFile& file : plan.files)
                         search::limit_to_new_lines(plan, file, options, old_sizes.find(plan.path(file))->second);
                     });
}

}  // namespace vfarch
