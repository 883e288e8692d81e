#include "search/lines/find_lines.h"

#include <fmt/core.h>

#include "search/index/index_query.h"
#include "search/lines/file_searcher.h"
#include "search/scan/warm_up.h"

namespace vfarch {
namespace search {
namespace {

ScanScheduler::Scanner line_scanner(const SearchPlan& plan, const Query& query, const PhraseAutomaton* automaton,
                                    bool shows_lines) {
  return [excerpter = std::make_shared<Excerpter>(plan.reader.store(), automaton),
          collector = std::make_shared<LineCollector>(query, shows_lines)](const PlannedSegment& segment) {
    auto lines = std::make_unique<SegmentLines>();
    collector->collect(excerpter->excerpt(segment), segment.record.has_nul, segment.slices, *lines);
    return lines;
  };
}

/// An Error from the caller's own handler, which is no fault of the file being searched.
struct HandlerFailure {
  std::exception_ptr cause;
};

void search_files(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers,
                  ScanScheduler& scheduler) {
  SearchHandlers guarded;
  if (handlers.line) {
    guarded.line = [&](const FoundLine& line) {
      try {
        return handlers.line(line);
      } catch (const Error&) {
        throw HandlerFailure{std::current_exception()};
      }
    };
  }
  FileSearcher searcher(plan, query, guarded, scheduler);
  for (const PlannedFile& file : plan.files) {
    SearchedFile result;
    try {
      result = searcher.search(file);
    } catch (const HandlerFailure& failure) {
      std::rethrow_exception(failure.cause);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::remote) throw;
      const Error named(error.kind(),
                        fmt::format("{}: {}: {}", plan.reader.file().path(), plan.path(file), error.what()));
      if (!handlers.error) throw Error(named);
      if (!handlers.error(named)) return;
      continue;
    }
    if (searcher.is_cancelled() || (handlers.file && !handlers.file(result))) return;
  }
}

}  // namespace

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget) {
  const read::Reader& reader = read::Reader::of(archive);
  const Query query(options, reader.store().kernel());
  const auto automaton = query.needs_literal() ? std::make_unique<PhraseAutomaton>(query.scanner->literals()) : nullptr;
  std::jthread helper = warm_up(reader, scope, automaton.get());
  SearchPlan plan = reader.naming_errors([&] { return SearchPlan(archive, scope); });
  if (automaton) rule_out_segments(plan, query.scanner->literals(), Literal::kMaxSize, scope.warn);
  helper.request_stop();
  ScanScheduler scheduler(plan, scope.threads, budget,
                          [&] { return line_scanner(plan, query, automaton.get(), static_cast<bool>(handlers.line)); });
  search_files(plan, query, handlers, scheduler);
}

}  // namespace search

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers) {
  search::find_lines(archive, scope, options, handlers, search::ScanScheduler::kDefaultBudget);
}

}  // namespace vfarch
