#include "search/lines/find_lines.h"

#include <fmt/format.h>

#include "search/index/candidate_files.h"
#include "search/lines/file_searcher.h"
#include "search/lines/stream_searcher.h"
#include "search/scan/versions.h"
#include "search/scan/warm_up.h"

namespace vfarch {
namespace search {
namespace {

ScanScheduler::Scanner line_scanner(const SearchPlan& plan, const Query& query, const PhraseAutomaton* automaton,
                                    bool shows_lines) {
  return [excerpter =
              std::make_shared<Excerpter>(plan.reader.store(), automaton, query.scanner ? &*query.scanner : nullptr),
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

/// Goes through the plan's files in order, and tells the handlers of each.
class FileLoop {
 public:
  FileLoop(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers, ScanScheduler& scheduler,
           unsigned threads)
      : plan_(plan),
        options_(query.options),
        handlers_(handlers),
        relay_(make_relay()),
        searcher_(plan, query, relay_, scheduler),
        stream_searcher_(plan, query, relay_) {
    if (options_.all_generations) versions_.emplace(plan.reader, plan, threads);
  }

  /// Returns false if a handler has ended the search.
  bool run() {
    for (const Error& error : plan_.errors) {
      if (!complain(error)) return false;
    }
    for (index_ = 0; index_ < plan_.files.size(); ++index_) {
      std::optional<SearchedFile> result;
      try {
        result = search(plan_.files[index_]);
      } catch (const HandlerFailure& failure) {
        std::rethrow_exception(failure.cause);
      } catch (const Error& error) {
        if (error.kind() == ErrorKind::remote) throw;  // Every other file would fail alike.
        const bool is_named = error.facts().file == name();
        if (!complain(is_named ? error : Error(error.kind(), {.file = name(), .cause = error.what()}))) return false;
      }
      if (searcher_.is_cancelled() || stream_searcher_.is_cancelled()) return false;
      if (result && handlers_.file && !handlers_.file(*result)) return false;
    }
    return true;
  }

 private:
  SearchHandlers make_relay() {
    if (!handlers_.line) return {};
    return {.line = [this](FoundLine line) {
      const std::optional<GenerationRange> generations = find_generations();
      if (!generations) return true;
      line.generations = *generations;
      try {
        return handlers_.line(line);
      } catch (const Error&) {
        throw HandlerFailure{std::current_exception()};
      }
    }};
  }

  /// Nothing if the file is not to be reported.
  std::optional<SearchedFile> search(const PlannedFile& file) {
    SearchedFile result = file.is_decoded ? stream_searcher_.search(file, name()) : searcher_.search(file);
    result.is_compressed = stays_compressed(plan_, file, options_);
    if (result.selected_lines == 0 && !result.is_compressed && !options_.reports_every_file) return std::nullopt;
    const std::optional<GenerationRange> generations = find_generations();
    if (!generations) return std::nullopt;
    result.generations = *generations;
    return result;
  }

  /// Of the present file. Nothing if a later one stands for it.
  std::optional<GenerationRange> find_generations() {
    return versions_ ? versions_->generations_of(index_) : plan_.files[index_].generations;
  }

  /// Of the present file, for messages.
  std::string name() const {
    const PlannedFile& file = plan_.files[index_];
    return fmt::format("{}: {}{}", plan_.reader.file().path(), plan_.path(file),
                       versions_ ? fmt::format(" in generation {}", file.generations.last) : "");
  }

  bool complain(const Error& error) const {
    if (!handlers_.error) throw Error(error);
    return handlers_.error(error);
  }

  const SearchPlan& plan_;
  const SearchOptions& options_;
  const SearchHandlers& handlers_;
  SearchHandlers relay_;  ///< Stands between the searchers and the caller's handler of lines.
  FileSearcher searcher_;
  StreamSearcher stream_searcher_;
  std::optional<Versions> versions_;
  std::size_t index_ = 0;
};

/// Makes the plan for one batch of files after another.
class Planner {
 public:
  /// There is an automaton if every selected line holds one of the query's literals.
  Planner(const Archive& archive, const SearchScope& scope, const Query& query, const PhraseAutomaton* automaton)
      : reader_(read::Reader::of(archive)), lister_(archive, scope, query.options) {
    const SearchOptions& options = query.options;
    const SearchPlan no_files(reader_, FileList());
    if (automaton != nullptr && !names_encoding(options))
      answer_ = ask_index(reader_, no_files.segments, query.scanner->literals(), scope.warn);
    is_narrow_ = answer_ && candidates_suffice(reader_, scope, options, no_files.segments, *answer_);
    helper_ = warm_up(reader_, scope, automaton, !is_narrow_);
    if (is_narrow_) candidates_ = list_candidates(reader_, scope, options, no_files.segments, *answer_);
  }

  bool is_done() const { return is_narrow_ || lister_.is_done(); }

  SearchPlan next() {
    SearchPlan plan(reader_, is_narrow_ ? std::move(candidates_) : lister_.next());
    if (answer_ && !plan.has_dropped_contents) rule_out_segments(plan, *answer_, Literal::kMaxSize);
    helper_.request_stop();
    return plan;
  }

 private:
  const read::Reader& reader_;
  FileLister lister_;
  std::optional<IndexAnswer> answer_;
  bool is_narrow_ = false;
  FileList candidates_;
  std::jthread helper_;  ///< It loads ahead while the first batch is listed.
};

}  // namespace

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget) {
  const read::Reader& reader = read::Reader::of(archive);
  const Query query(options, reader.store().kernel());
  if (names_encoding(options)) Transcoder::check_encoding(options.encoding);
  const auto automaton = query.needs_literal() ? std::make_unique<PhraseAutomaton>(query.scanner->literals(),
                                                                                   line_end(options), scope.threads)
                                               : nullptr;
  Planner planner = reader.naming_errors([&] { return Planner(archive, scope, query, automaton.get()); });
  do {
    SearchPlan plan = reader.naming_errors([&] { return planner.next(); });
    choose_decoded_files(plan, options, scope.threads);
    ScanScheduler scheduler(plan, scope.threads, budget, [&] {
      return line_scanner(plan, query, automaton.get(), static_cast<bool>(handlers.line));
    });
    if (!FileLoop(plan, query, handlers, scheduler, scope.threads).run()) return;
  } while (!planner.is_done());
}

}  // namespace search

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers) {
  search::find_lines(archive, scope, options, handlers, search::ScanScheduler::kDefaultBudget);
}

}  // namespace vfarch
