#include "search/plan/planner.h"

#include <algorithm>
#include <utility>

#include "search/index/candidate_files.h"
#include "search/scan/warm_up.h"

namespace vfarch::search {
namespace {

/// Finding an occurrence and then scanning for its line takes about so many times as long as finding it.
constexpr std::uint64_t kCostOfLine = 4;

struct ScanSize {
  std::uint64_t text = 0;
  std::uint64_t fetched = 0;
};

/// Of the segments that an answer leaves, and with `has_files` that the files use.
ScanSize scan_size(std::span<const PlannedSegment> segments, bool has_files, const std::optional<IndexAnswer>& answer) {
  ScanSize size;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    if ((has_files && segments[i].slices.empty()) || (answer && !answer->may_hold[i])) continue;
    size.text += segments[i].record.length;
    size.fetched += segments[i].record.ref.size;
  }
  return size;
}

/// Whether so little is left of the files that scanning it is quicker than asking an index.
bool leaves_little(const SearchPlan& plan) {
  constexpr std::uint64_t kShare = 32;
  std::uint64_t left = 0;
  for (const PlannedFile& file : plan.files) {
    for (const FilePiece& piece : plan.pieces_of(file)) left += plan.skips(file, piece) ? 0 : piece.extent.length;
  }
  return left <= plan.reader.stream().size() / kShare;
}

/// Where reads wait, the search index answers in two trips and a self-index in dozens, so the first goes first.
bool reads_wait(const read::Reader& reader) { return reader.file().source()->traits().wait != 0; }

}  // namespace

const SearchOptions& Planner::for_findings_only() {
  static const SearchOptions kOptions{.reports_every_file = false};
  return kOptions;
}

Planner::Planner(const Archive& archive, const SearchScope& scope, const Sought& sought, const SearchOptions& options)
    : reader_(read::Reader::of(archive)), scope_(scope), sought_(sought), lister_(archive, scope, options) {
  const SearchPlan no_files(reader_, FileList());
  if (options.all_generations) sought_.exactly = {};  // A self-index knows only the open generation.
  // With paths, what a scan would cost is known only from the first plan.
  if (scope.paths.empty() && !sought.limit_files) ask_indexes(no_files.segments, false);
  const bool is_narrow = answer_ && candidates_suffice(reader_, scope, options, no_files.segments, *answer_);
  if (is_narrow) {
    lister_.narrow(find_candidates(reader_, no_files.segments, *answer_, scope.threads));
  } else {
    helper_ = warm_up(reader_, scope, sought.automaton);
  }
}

void Planner::ask_indexes(std::span<const PlannedSegment> segments, bool has_files) {
  if (std::exchange(has_asked_, true) || sought_.literals.empty()) return;
  const bool is_slow = reads_wait(reader_);
  if (is_slow) answer_ = ask_index(reader_, segments, sought_.literals, scope_.warn);
  if (!sought_.exactly.empty()) {
    const ScanSize size = scan_size(segments, has_files, answer_);
    const std::uint64_t most = SelfIndex::worth_finding(size.text) / (sought_.reads_lines ? kCostOfLine : 1);
    if (auto places = SelfIndex(reader_, scope_, size.fetched).find(sought_.exactly, most)) {
      answer_ = {.may_hold = std::vector<bool>(segments.size()),
                 .places = std::move(*places),
                 .last_content = UINT64_MAX,
                 .is_exact = true};
      return;
    }
  }
  if (!is_slow) answer_ = ask_index(reader_, segments, sought_.literals, scope_.warn);
}

std::optional<SearchPlan> Planner::next() {
  if (lister_.is_done()) return std::nullopt;
  SearchPlan plan(reader_, lister_.next());
  if (sought_.limit_files) sought_.limit_files(plan);
  if (plan.parts.empty() || !leaves_little(plan)) ask_indexes(plan.segments, true);
  if (answer_ && !plan.has_dropped_contents) rule_out_segments(plan, *answer_, sought_.size);
  helper_.request_stop();
  return plan;
}

std::vector<std::optional<std::uint64_t>> count_by_self_index(const Archive& archive, const SearchScope& scope,
                                                              std::span<const std::string_view> strings) {
  const read::Reader& reader = read::Reader::of(archive);
  const auto has_manifest = [&](format::ShardMethod method) {
    return static_cast<bool>(
        read::find_section(reader.sections(), format::kManifestSection, static_cast<std::uint64_t>(method)));
  };
  if (!is_whole_archive(archive, scope) || std::ranges::none_of(format::kShardMethods, has_manifest))
    return std::vector<std::optional<std::uint64_t>>(strings.size());
  ScanSize size;
  if (reads_wait(reader)) {
    const SearchPlan no_files(reader, FileList());
    const std::vector<Literal> literals = literals_for_index(strings);
    size = scan_size(no_files.segments, false,
                     literals.empty() ? std::nullopt : ask_index(reader, no_files.segments, literals, {}));
  }
  return SelfIndex(reader, scope, size.fetched).count(strings);
}

}  // namespace vfarch::search
