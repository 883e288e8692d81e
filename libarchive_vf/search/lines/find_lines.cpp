// A search for lines, from start to end. For each batch that the Planner gives, the scheduler's threads judge the lines
// of segments, while this thread goes through the files in order and reports. A fault of one file is told to the
// caller, and does not stop the others.

#include "search/lines/find_lines.h"

#include <fmt/format.h>

#include "search/lines/file_searcher.h"
#include "search/lines/stream_searcher.h"
#include "search/plan/planner.h"
#include "search/scan/versions.h"
#include "search/time/time_records.h"
#include "vfarch/tooling/line_times.h"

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

/// Working out the steps of a dictionary takes about as long as decoding some megabytes.
bool steps_pay(const SearchPlan& plan) {
  constexpr std::uint64_t kLeastText = 4U << 20;
  constexpr std::uint64_t kLeastShare = 8;  // A small archive has a small dictionary.
  std::vector<bool> is_counted(plan.segments.size());
  std::uint64_t left = std::min(kLeastText, plan.reader.stream().size() / kLeastShare);
  for (const PlannedFile& file : plan.files) {
    for (const FilePiece& piece : plan.pieces_of(file)) {
      if (!piece.is_range() || is_counted[piece.segment] || plan.segments[piece.segment].is_ruled_out ||
          plan.skips(file, piece)) {
        continue;
      }
      is_counted[piece.segment] = true;
      if (plan.segments[piece.segment].record.length >= left) return true;
      left -= plan.segments[piece.segment].record.length;
    }
  }
  return false;
}

/// An Error from the caller's own handler, which is no fault of the file being searched.
struct HandlerFailure {
  std::exception_ptr cause;
};

/// The files that a window leaves out because they have no times.
class TimelessFiles {
 public:
  void add(std::string_view path) {
    constexpr std::uint64_t kMostNames = 10;
    if (++count_ <= kMostNames) names_ += fmt::format("{}{}", count_ == 1 ? "" : ", ", path);
    if (count_ == kMostNames + 1) names_ += " and others";
  }

  void tell(const read::Reader& reader, const SearchScope& scope) const {
    if (count_ == 0 || !scope.warn || !scope.warns_of_times) return;
    scope.warn(
        fmt::format("{}: no time was recognised in {} file{}, which the window leaves out: {}; "
                    "--time-format gives the form of times",
                    reader.file().path(), count_, count_ == 1 ? "" : "s", names_));
  }

 private:
  std::uint64_t count_ = 0;
  std::string names_;
};

/// Goes through the plan's files in order, and tells the handlers of each.
class FileLoop {
 public:
  FileLoop(const SearchPlan& plan, const Query& query, const SearchHandlers& handlers, ScanScheduler& scheduler,
           unsigned threads, TimelessFiles& timeless)
      : plan_(plan),
        timeless_(timeless),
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
      if (searcher_.reporter().is_cancelled() || stream_searcher_.reporter().is_cancelled()) return false;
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
    if ((file.is_decoded ? stream_searcher_.reporter() : searcher_.reporter()).lacks_times() && find_generations())
      timeless_.add(result.path);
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
  TimelessFiles& timeless_;
  const SearchOptions& options_;
  const SearchHandlers& handlers_;
  SearchHandlers relay_;  ///< Stands between the searchers and the caller's handler of lines.
  FileSearcher searcher_;
  StreamSearcher stream_searcher_;
  std::optional<Versions> versions_;
  std::size_t index_ = 0;
};

void find_in_order_of_files(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                            const SearchHandlers& handlers, std::size_t budget, const FileLimiter& limit_files) {
  const read::Reader& reader = read::Reader::of(archive);
  const Query query(options, reader.store().kernel());
  if (names_encoding(options)) Transcoder::check_encoding(options.encoding);
  if (!options.time_format.empty()) [[maybe_unused]]
    const TimePattern checked(options.time_format);
  const auto automaton = query.needs_literal() ? std::make_unique<PhraseAutomaton>(query.scanner->literals(),
                                                                                   line_end(options), scope.threads)
                                               : nullptr;
  Sought sought{.automaton = automaton.get(), .reads_lines = true};
  if (automaton && !names_encoding(options)) sought.exactly = sought.literals = query.scanner->literals();
  if (limit_files || has_window(options)) {
    sought.limit_files = [&](SearchPlan& plan) {
      choose_decoded_files(plan, options, scope.threads);
      if (has_window(options)) narrow_to_window(plan, options, scope.warn);
      if (limit_files) limit_files(plan);
    };
  }
  TimelessFiles timeless;
  Planner planner = reader.naming_errors([&] { return Planner(archive, scope, sought, options); });
  while (std::optional<SearchPlan> plan = reader.naming_errors([&] { return planner.next(); })) {
    if (!sought.limit_files) choose_decoded_files(*plan, options, scope.threads);
    const PhraseAutomaton* const stepper = steps_pay(*plan) ? automaton.get() : nullptr;
    ScanScheduler scheduler(*plan, scope.threads, budget,
                            [&] { return line_scanner(*plan, query, stepper, needs_lines(*plan, options, handlers)); });
    if (!FileLoop(*plan, query, handlers, scheduler, scope.threads, timeless).run()) break;
  }
  timeless.tell(reader, scope);
}

}  // namespace

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers, std::size_t budget, const FileLimiter& limit_files) {
  if (!options.sorts_by_time || !handlers.line)
    return find_in_order_of_files(archive, scope, options, handlers, budget, limit_files);
  LineSorter sorter;
  SearchHandlers gathering = handlers;
  gathering.line = [&](const FoundLine& line) {
    sorter.add(line);
    return true;
  };
  find_in_order_of_files(archive, scope, options, gathering, budget, limit_files);
  sorter.for_each([&](const FoundLine& line, std::uint32_t) { return handlers.line(line); });
}

}  // namespace search

void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                const SearchHandlers& handlers) {
  search::find_lines(archive, scope, options, handlers, search::ScanScheduler::kDefaultBudget);
}

}  // namespace vfarch
