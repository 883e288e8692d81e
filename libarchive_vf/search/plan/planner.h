#pragma once

// Every search of many files, be it for lines, occurrences or q-grams, takes its plans from a Planner, and has a
// ScanScheduler scan each. The Planner asks the indexes, lists the files, and rules out the segments that it can.

#include <optional>
#include <span>
#include <thread>

#include "search/index/index_query.h"
#include "search/scan/phrase_automaton.h"

namespace vfarch::search {

/// What a search looks for, as far as an index can help.
struct Sought {
  std::span<const Literal> literals;  ///< Everything that is found holds one. Without any, no index is asked.
  /// The most bytes that a finding has from its literal's start. See rule_out_segments().
  std::size_t size = Literal::kMaxSize;
  const PhraseAutomaton* automaton = nullptr;  ///< If the scan has one, its steps are worked out during the listing.
};

/// Its arguments must outlive it. Errors come without the archive's name.
class Planner {
 public:
  /// Of `options`, it obeys those that choose files. By default, files that hold no literal may be left out.
  Planner(const Archive& archive, const SearchScope& scope, const Sought& sought,
          const SearchOptions& options = for_findings_only());

  /// The plan for the next batch of files, or nothing at the end.
  std::optional<SearchPlan> next();

 private:
  static const SearchOptions& for_findings_only();

  const read::Reader& reader_;
  Sought sought_;
  FileLister lister_;
  std::optional<IndexAnswer> answer_;
  std::jthread helper_;  ///< It loads ahead while the first batch is listed.
};

}  // namespace vfarch::search
