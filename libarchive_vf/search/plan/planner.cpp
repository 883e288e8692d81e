#include "search/plan/planner.h"

#include "search/index/candidate_files.h"
#include "search/scan/warm_up.h"

namespace vfarch::search {

const SearchOptions& Planner::for_findings_only() {
  static const SearchOptions kOptions{.reports_every_file = false};
  return kOptions;
}

Planner::Planner(const Archive& archive, const SearchScope& scope, const Sought& sought, const SearchOptions& options)
    : reader_(read::Reader::of(archive)), sought_(sought), lister_(archive, scope, options) {
  const SearchPlan no_files(reader_, FileList());
  if (!sought.literals.empty()) answer_ = ask_index(reader_, no_files.segments, sought.literals, scope.warn);
  const bool is_narrow = answer_ && candidates_suffice(reader_, scope, options, no_files.segments, *answer_);
  helper_ = warm_up(reader_, scope, sought.automaton, !is_narrow);
  if (is_narrow) lister_.narrow(find_candidates(reader_, no_files.segments, *answer_, scope.threads));
}

std::optional<SearchPlan> Planner::next() {
  if (lister_.is_done()) return std::nullopt;
  SearchPlan plan(reader_, lister_.next());
  if (answer_ && !plan.has_dropped_contents) rule_out_segments(plan, *answer_, sought_.size);
  helper_.request_stop();
  return plan;
}

}  // namespace vfarch::search
