// Packs a stream that may never end. A "checkpoint" is an ordinary generation that holds the stream up to its last
// whole line, so every reader can open it. Nothing here is proportional to the number of earlier generations: the
// writer holds only the ends of the archive's tables, and edits those.

#include "pack/live_pack.h"

#include <fmt/format.h>

#include "io/parallel.h"
#include "pack/dictionary_files.h"
#include "pack/index_writer.h"
#include "pack/live/live_catalog.h"
#include "pack/live/live_encoder.h"
#include "pack/live/live_input.h"
#include "pack/plan/reporter.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::packing {
namespace {

using Clock = LiveInput::Clock;

class LivePacker {
 public:
  LivePacker(const StreamInput& input, std::unique_ptr<Output> output, const std::shared_ptr<const read::Reader>& base,
             const Settings& options)
      : options_(options),
        input_(input),
        catalog_(base, input.name, options),
        archive_(std::move(output), base.get(), options.encoding.threads, zstd_level(options.encoding), Tables::edited),
        reporter_(options.listeners, archive_.output()),
        start_size_(archive_.output().size()),
        content_(archive_.content_size()) {
    if (options.extras.parity) archive_.set_parity(*options.extras.parity);
    if (catalog_.extended()) content_.start_with(base, *catalog_.extended());
    std::optional<format::DictionaryFile> dictionary;
    if (!options.encoding.dictionary.empty()) dictionary = read_dictionary_file(options.encoding.dictionary);
    const auto inherited = base ? std::optional(base->trailer().required_features) : std::nullopt;
    encoder_.emplace(archive_, make_plan(options.encoding, 1, false, inherited), dictionary ? &*dictionary : nullptr);
    note_summary();
  }

  PackSummary run() {
    try {
      follow();
      finish();
    } catch (const Error& error) {
      if (!committed_) throw;
      report_failure(error.what());
    } catch (const std::bad_alloc&) {
      if (!committed_) throw;
      report_failure("out of memory");
    }
    summary_.problems = reporter_.problems();
    return summary_;
  }

 private:
  /// A checkpoint is due one interval after the first line that it will hold has come.
  void follow() {
    const auto interval =
        std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(options_.commits.checkpoint_seconds));
    std::optional<Clock::time_point> due;
    while (!input_.has_ended()) {
      take(due);
      if (!due && has_new_lines()) due = Clock::now() + interval;
      if (!due || Clock::now() < *due || input_.has_ended()) continue;
      const Clock::time_point start = Clock::now();
      write_generation(content_.whole_lines(), true);
      commit(content_.whole_lines());
      // What is waiting now may have come as soon as the commit began.
      take(start);
      due = has_new_lines() ? std::optional(start + interval) : std::nullopt;
    }
  }

  bool has_new_lines() const {
    return options_.commits.checkpoint_seconds > 0 && content_.whole_lines().added > committed_.value_or(0);
  }

  void take(std::optional<Clock::time_point> deadline) {
    std::string_view bytes;
    try {
      bytes = input_.read(deadline);
    } catch (const Error&) {
      // What came before the failure cannot be had again.
      if (options_.commits.checkpoint_seconds > 0 && content_.whole().added != 0) finish();
      throw;
    }
    if (bytes.empty()) return;
    start_generation();
    content_.add(bytes);
    encoder_->add(bytes);
    reporter_.advance(bytes.size());
  }

  /// Before the encoder gets any byte, since it may write a section at any time.
  void start_generation() {
    if (archive_.generation() == archive_.trailer().generation) archive_.start_generation();
  }

  void write_generation(const GrowingContent::Version& version, bool more_will_come) {
    start_generation();
    encoder_->flush(version.added, more_will_come);
    const format::SectionRef catalog = catalog_.write(archive_, content_, version);
    archive_.protect();
    archive_.end_generation(catalog);
  }

  void commit(const GrowingContent::Version& version) {
    archive_.output().checkpoint();
    committed_ = version.added;
    note_summary();
  }

  /// An index need not cover everything, and bringing it up to date takes longer as the file grows. So that waits for
  /// the stream's end.
  void finish() {
    const GrowingContent::Version version = content_.whole();
    const bool needs_name = !committed_ && !catalog_.extended();
    if (version.added > committed_.value_or(0) || needs_name) {
      write_generation(version, false);
      if (options_.commits.checkpoint_seconds > 0) commit(version);
    }
    encoder_.reset();  // An index needs its memory.
    const IndexJobs indexes = index_jobs(archive_, options_, reporter_, true);
    if (!indexes.empty()) update_indexes(archive_, indexes, true);
    commit(version);
  }

  void note_summary() {
    const std::uint64_t size = archive_.output().size();
    summary_ = {.generation = archive_.trailer().generation,
                .inodes = catalog_.root().inode_count,
                .input_bytes = catalog_.root().size,
                .archive_bytes = size,
                .written_bytes = size - start_size_};
  }

  void report_failure(std::string_view cause) {
    reporter_.problem(fmt::format("{}; the stream's first {} bytes are kept, in generation {}", cause, *committed_,
                                  summary_.generation));
  }

  const Settings& options_;
  LiveInput input_;
  LiveCatalog catalog_;
  ArchiveWriter archive_;
  Reporter reporter_;
  const std::uint64_t start_size_;
  GrowingContent content_;
  std::optional<LiveEncoder> encoder_;
  std::optional<std::uint64_t> committed_;  ///< The bytes of the stream that are safe, from the first commit on.
  PackSummary summary_;                     ///< As of the last commit.
};

}  // namespace

PackSummary pack_live(const StreamInput& input, std::unique_ptr<Output> output,
                      std::shared_ptr<const read::Reader> base, const Settings& options) {
  LivePacker packer(input, std::move(output), base, options);
  base.reset();
  return packer.run();
}

}  // namespace vfarch::packing
