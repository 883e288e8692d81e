#pragma once

// Every search of many files, be it for lines, occurrences or q-grams, takes its plans from a Planner, and has a
// ScanScheduler scan each. The Planner asks the indexes, lists the files, and rules out the segments that it can.

#include <functional>
#include <optional>
#include <span>
#include <string_view>
#include <thread>
#include <vector>

#include "search/plan/self_index.h"
#include "search/scan/phrase_automaton.h"

namespace vfarch::search {

/// What a search looks for, as far as an index can help.
struct Sought {
  std::span<const Literal> literals;  ///< Everything that is found holds one. Without any, no index is asked.
  /// The most bytes that a finding has from its literal's start. See rule_out_segments().
  std::size_t size = Literal::kMaxSize;
  const PhraseAutomaton* automaton = nullptr;  ///< If the scan has one, its steps are worked out during the listing.
  /// What a self-index is to find: the literals, or the whole string that they start. Without any, none is asked.
  std::span<const Literal> exactly;
  bool reads_lines = false;  ///< Each occurrence that it finds then costs a scan of its segment too.
  /// If set, it gets each plan before any index is asked, and may limit files to parts. No file is then left out.
  std::function<void(SearchPlan&)> limit_files;
};

/// Its arguments must outlive it. Errors come without the archive's name.
class Planner {
 public:
  /// Of `options`, it obeys those that choose files. By default, files that hold no literal may be left out.
  Planner(const Archive& archive, const SearchScope& scope, const Sought& sought,
          const SearchOptions& options = for_findings_only());

  /// The plan for the next batch of files, or nothing at the end.
  std::optional<SearchPlan> next();

  /// After next(): where `Sought::exactly` occurs, if a self-index has found that.
  const std::vector<ContentPlace>* places() const { return answer_ && answer_->is_exact ? &answer_->places : nullptr; }

 private:
  static const SearchOptions& for_findings_only();

  void ask_indexes(std::span<const PlannedSegment> segments, bool has_files);

  const read::Reader& reader_;
  const SearchScope& scope_;
  Sought sought_;
  FileLister lister_;
  bool has_asked_ = false;
  std::optional<IndexAnswer> answer_;
  std::jthread helper_;  ///< It loads ahead while the first batch is listed.
};

/// The occurrences of each string in the scope, where a self-index gives that sooner than a scan. No two are equal.
std::vector<std::optional<std::uint64_t>> count_by_self_index(const Archive& archive, const SearchScope& scope,
                                                              std::span<const std::string_view> strings);

}  // namespace vfarch::search
