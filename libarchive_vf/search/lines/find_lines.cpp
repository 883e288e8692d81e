// A search for lines, from start to end. For each batch that the Planner gives, the scheduler's threads judge the lines
// of segments, while this thread goes through the files in order and reports. A fault of one file is told to the
// caller, and does not stop the others.

#include "search/lines/find_lines.h"

#include <fmt/format.h>

#include "search/lines/file_searcher.h"
#include "search/lines/stream_searcher.h"
#include "search/plan/planner.h"
#include "search/scan/versions.h"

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

}  // namespace

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget) {
  const read::Reader& reader = read::Reader::of(archive);
  const Query query(options, reader.store().kernel());
  if (names_encoding(options)) Transcoder::check_encoding(options.encoding);
  const auto automaton = query.needs_literal() ? std::make_unique<PhraseAutomaton>(query.scanner->literals(),
                                                                                   line_end(options), scope.threads)
                                               : nullptr;
  Sought sought{.automaton = automaton.get(), .reads_lines = true};
  if (automaton && !names_encoding(options)) sought.exactly = sought.literals = query.scanner->literals();
  Planner planner = reader.naming_errors([&] { return Planner(archive, scope, sought, options); });
  while (std::optional<SearchPlan> plan = reader.naming_errors([&] { return planner.next(); })) {
    choose_decoded_files(*plan, options, scope.threads);
    ScanScheduler scheduler(*plan, scope.threads, budget, [&] {
      return line_scanner(*plan, query, automaton.get(), static_cast<bool>(handlers.line));
    });
    if (!FileLoop(*plan, query, handlers, scheduler, scope.threads).run()) return;
  }
}

}  // namespace search

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers) {
  search::find_lines(archive, scope, options, handlers, search::ScanScheduler::kDefaultBudget);
}

}  // namespace vfarch
