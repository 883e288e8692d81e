// The jobs that write an archive, and vfarch_pack(), which has the same options in a structure. Each job only carries
// settings to the library's function and its result back: what the options mean, and which go together, is decided
// there, for the programs too.

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "c/job.h"
#include "vfarch/pack.h"
#include "vfarch/search.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/merge.h"
#include "vfarch/tooling/prune.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/repair.h"
#include "vfarch/tooling/sync.h"
#include "vfarch/tooling/train.h"

namespace vfarch::c {
namespace {

std::string text_of(const char* text) { return text == nullptr ? "" : text; }

PackInput input_of(std::vector<std::string> paths, const vfarch_pack_options& given) {
  if (paths.empty()) throw Error(ErrorKind::invalid_argument, "there is nothing to pack");
  if (given.keep_last != 0 && given.input != VFARCH_INPUT_ARCHIVE) {
    throw Error(ErrorKind::invalid_argument, "keep_last is for another archive");
  }
  if (given.input == VFARCH_INPUT_PATHS) return PathsInput{std::move(paths)};
  if (given.input == VFARCH_INPUT_LIST) return ListInput{std::move(paths)};
  if (paths.size() > 1) throw Error(ErrorKind::invalid_argument, "a tar, a stream or an archive is packed alone");
  if (given.input == VFARCH_INPUT_TAR) return TarInput{paths[0]};
  if (given.input == VFARCH_INPUT_STREAM) return StreamInput{given.descriptor, paths[0]};
  if (given.input == VFARCH_INPUT_ARCHIVE)
    return ArchiveInput{.path = paths[0],
                        .keep_last = static_cast<std::uint32_t>(std::min<std::uint64_t>(given.keep_last, UINT32_MAX))};
  throw Error(ErrorKind::invalid_argument, fmt::format("this library lacks the kind of input {}", given.input));
}

PackOptions options_of(const vfarch_pack_options& given) {
  check_reserved(given.reserved);
  check_flags(given.flags, VFARCH_PACK_DECOMPRESS);
  const auto has = [&](std::uint32_t flag) { return (given.flags & flag) != 0; };
  PackOptions options;
  if (given.level != 0) options.level = given.level;
  options.threads = given.threads;
  options.packer_memory = given.memory;
  options.parity = given.parity;
  options.prefix = text_of(given.prefix);
  options.label = text_of(given.label);
  options.dictionary = text_of(given.dictionary);
  options.excludes = strings_of(given.excludes);
  options.overwrite = has(VFARCH_PACK_OVERWRITE);
  options.append = has(VFARCH_PACK_APPEND);
  options.delete_missing = has(VFARCH_PACK_DELETE);
  options.checksum = has(VFARCH_PACK_CHECKSUM);
  options.search_index = has(VFARCH_PACK_SEARCH_INDEX);
  options.one_file_system = has(VFARCH_PACK_ONE_FILE_SYSTEM);
  options.portable = has(VFARCH_PACK_PORTABLE);
  options.decompress = has(VFARCH_PACK_DECOMPRESS);
  if (has(VFARCH_PACK_SELF_INDEX)) options.self_index = SelfIndexMethod::slp;
  if (has(VFARCH_PACK_SET_OWNER)) options.owner = given.owner;
  if (has(VFARCH_PACK_SET_GROUP)) options.group = given.group;
  if (has(VFARCH_PACK_SET_MTIME)) options.mtime = Timestamp{given.mtime_seconds};
  return options;
}

PackInput take_input(Settings& settings) {
  if (TarInput tar; settings.take("from-tar", tar.path)) {
    settings.take("descriptor", tar.descriptor);
    return tar;
  }
  if (ArchiveInput archive; settings.take("from-archive", archive.path)) {
    settings.take("generation", archive.generations);
    if (Timestamp time; settings.take("at", time)) archive.at = time.seconds;
    settings.take("keep-last", archive.keep_last);
    settings.take("reuse", archive.reuse);
    return archive;
  }
  if (StreamInput stream; settings.take("name", stream.name)) {
    if (!settings.take("from-command", stream.command)) stream.descriptor = settings.required<int>("descriptor");
    settings.take("stop-descriptor", stream.stop_descriptor);
    return stream;
  }
  const auto paths = settings.required<std::vector<std::string>>("input");
  if (settings.get<bool>("keep-paths")) return ListInput{paths};
  return PathsInput{paths};
}

void take_tuning(Settings& settings, PackOptions& options) {
  settings.take("level", options.level);
  settings.take("portable", options.portable);
  settings.take("coding", options.coding, {"automatic", "fixed", "compact"});
  settings.take("method", options.method, {"blocked", "repair", "lt-repair", "esp"});
  settings.take("dictionary", options.dictionary);
  settings.take("dictionary-size", options.dictionary_size);
  settings.take("segment-size", options.segment_size);
  settings.take("width", options.width);
  settings.take("index-stride", options.index_stride);
}

void take_choice_of_files(Settings& settings, PackOptions& options) {
  settings.take("prefix", options.prefix);
  settings.take("exclude", options.excludes);
  settings.take("exclude-caches", options.exclude_caches);
  settings.take("exclude-if-present", options.exclude_if_present);
  settings.take("one-file-system", options.one_file_system);
  settings.take("dereference", options.dereference);
  settings.take("decompress", options.decompress);
  settings.take("charset", options.charset);
  settings.take("owner", options.owner);
  settings.take("group", options.group);
  settings.take("mtime", options.mtime);
  settings.take("latest-mtime", options.latest_mtime);
}

}  // namespace

PackOptions take_pack_options(Job& job) {
  Settings& settings = job.settings;
  PackOptions options;
  options.threads = job.threads();
  options.keys = take_writer_keys(settings);
  take_tuning(settings, options);
  take_choice_of_files(settings, options);
  settings.take("memory", options.packer_memory);
  settings.take("force", options.overwrite);
  settings.take("append", options.append);
  settings.take("delete", options.delete_missing);
  settings.take("replace-prefix", options.replace_prefix);
  settings.take("checksum", options.checksum);
  settings.take("label", options.label);
  settings.take("extend", options.extend);
  settings.take("checkpoint", options.checkpoint_seconds);
  settings.take("rotate", options.rotation, {"none", "hourly", "daily"});
  settings.take("dry-run", options.dry_run);
  settings.take("search-index", options.search_index);
  if (SelfIndexMethod method{}; settings.take("self-index", method, {"slp", "esp"})) options.self_index = method;
  settings.take("no-index", options.no_index);
  options.no_parity = settings.take("parity", options.parity) && options.parity == 0;
  return options;
}

void give_summary(const Job& job, const PackSummary& made) {
  Record record;
  record.add("generation", made.generation).add("inodes", made.inodes).add("input_bytes", made.input_bytes);
  record.add("archive_bytes", made.archive_bytes).add("written_bytes", made.written_bytes);
  record.add("new_files", made.new_files).add("changed_files", made.changed_files);
  record.add("unchanged_files", made.unchanged_files).add("removed_files", made.removed_files);
  job.give("summary", record.add("changed_bytes", made.changed_bytes));
}

std::int32_t jobs::pack(Job& job) {
  const PackInput input = take_input(job.settings);
  PackOptions options = take_pack_options(job);
  if (job.settings.get<bool>("verbose")) {
    options.on_change = [&](FileChange change, const std::string& path) {
      using enum FileChange;
      const std::string_view word = change == added ? "added" : change == removed ? "removed" : "changed";
      job.give("difference", Record().add("path", path).add("change", word));
    };
  }
  const std::string output = job.settings.required("output");
  job.settings.finish();
  Messages messages;
  options.warn = messages.handler();
  options.progress = job.pack_progress();
  const PackSummary made = vfarch::pack(input, output, options);
  give_summary(job, made);
  return messages.deliver(job, made.problems);
}

std::int32_t jobs::merge(Job& job) {
  Settings& settings = job.settings;
  MergeOptions options;
  options.keys = take_writer_keys(settings);
  options.threads = job.threads();
  settings.take("force", options.overwrite);
  settings.take("last-wins", options.last_wins);
  settings.take("prefix-by-name", options.prefix_by_name);
  settings.take("search-index", options.search_index);
  settings.take("no-index", options.no_index);
  options.no_parity = settings.take("parity", options.parity) && options.parity == 0;
  const auto inputs = settings.required<std::vector<std::string>>("input");
  const std::string output = settings.required("output");
  settings.finish();
  Messages messages;
  options.warn = messages.handler();
  options.progress = job.pack_progress();
  const PackSummary made = vfarch::merge(inputs, output, options);
  give_summary(job, made);
  return messages.deliver(job, made.problems);
}

std::int32_t jobs::prune(Job& job) {
  Settings& settings = job.settings;
  PruneOptions options;
  options.keys = take_writer_keys(settings);
  options.threads = job.threads();
  settings.take("keep-last", options.keep.last);
  settings.take("keep-hourly", options.keep.hourly);
  settings.take("keep-daily", options.keep.daily);
  settings.take("keep-weekly", options.keep.weekly);
  settings.take("keep-monthly", options.keep.monthly);
  settings.take("keep-yearly", options.keep.yearly);
  settings.take("keep-label", options.keep.labels);
  if (std::string text; settings.take("keep-within", text)) options.keep.within = parse_period(text);
  if (std::string text; settings.take("drop-older", text)) options.drop_older = parse_period(text);
  settings.take("exclude", options.excludes);
  settings.take("purge", options.purge);
  settings.take("min-gain", options.min_gain);
  settings.take("dry-run", options.dry_run);
  settings.take("output", options.output);
  settings.take("force", options.overwrite);
  settings.take("parity", options.parity);
  settings.take("no-index", options.no_index);
  settings.take("level", options.level);
  const std::string input = settings.required("input");
  settings.finish();
  Messages messages;
  options.warn = messages.handler();
  options.progress = job.pack_progress();
  const PruneReport report = vfarch::prune(input, options);
  for (const Verdict& verdict : report.verdicts) {
    job.give("generation", record_of(verdict.generation).add("rules", verdict.rules));
  }
  Record record;
  record.add("rewritten", report.is_rewritten).add("old_bytes", report.old_bytes).add("new_bytes", report.new_bytes);
  job.give("summary", record.add("remaining_bytes", report.remaining_bytes).add("dropped_paths", report.dropped_paths));
  return messages.deliver(job, report.problems);
}

std::int32_t jobs::repair(Job& job) {
  Settings& settings = job.settings;
  RepairOptions options;
  options.check.keys = take_reader_keys(settings);
  options.check.threads = job.threads();
  settings.take("force", options.overwrite);
  settings.take("partial", options.partial);
  const std::string input = settings.required("input");
  const std::string output = settings.required("output");
  settings.finish();
  options.check.warn = job.warn;
  options.check.progress = job.progress();
  const RepairReport report = vfarch::repair(input, output, options);
  job.give("summary", Record().add("restored_bytes", report.bytes_restored));
  report_damage(job, shown_name(input), report.result);
  if (report.bytes_dropped != 0) {
    job.problem(fmt::format("{}: cannot restore its last {} bytes", shown_name(input), report.bytes_dropped));
  }
  return job.outcome(report.is_written ? VFARCH_ERROR_INCOMPLETE : VFARCH_ERROR_DAMAGED);
}

std::int32_t jobs::index(Job& job) {
  Settings& settings = job.settings;
  SelfIndexOptions options;
  options.keys = take_writer_keys(settings);
  options.threads = job.threads();
  options.warn = job.warn;
  options.progress = job.progress();
  const bool is_self = settings.take("self", options.method, {"slp", "esp"});
  if (is_self) settings.take("memory", options.memory);
  const std::string path = settings.required("input");
  settings.finish();
  const std::uint64_t size =
      is_self ? add_self_index(path, options) : add_search_index(path, options.threads, job.warn, options.keys);
  job.give("summary", Record().add("written_bytes", size));
  return VFARCH_OK;
}

std::int32_t jobs::train(Job& job) {
  Settings& settings = job.settings;
  PackOptions options;
  options.threads = job.threads();
  settings.take("force", options.overwrite);
  settings.take("exclude", options.excludes);
  settings.take("dictionary-size", options.dictionary_size);
  const auto inputs = settings.required<std::vector<std::string>>("input");
  const std::string output = settings.required("output");
  settings.finish();
  Messages messages;
  options.warn = messages.handler();
  return messages.deliver(job, train_dictionary(inputs, output, options).problems);
}

std::int32_t jobs::sync(Job& job) {
  Settings& settings = job.settings;
  SyncOptions options;
  options.keys = take_reader_keys(settings);
  settings.take("force", options.overwrite);
  const std::string input = settings.required("input");
  const std::string output = settings.required("output");
  settings.finish();
  options.warn = job.warn;
  options.progress = job.progress();
  const SyncSummary made = sync_archive(input, output, options);
  Record record;
  record.add("generation", made.generation).add("archive_bytes", made.archive_bytes);
  job.give("summary", record.add("copied_bytes", made.copied_bytes));
  return VFARCH_OK;
}

}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_pack(const char* const* inputs, const char* output, const vfarch_pack_options* options,
                    const vfarch_observer* observer, vfarch_pack_summary* summary) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    const vfarch_pack_options given = options == nullptr ? vfarch_pack_options{} : *options;
    Job job(Settings("pack", nullptr), nullptr, observer, warn);
    Messages messages;
    PackOptions chosen = options_of(given);
    chosen.warn = messages.handler();
    chosen.progress = job.pack_progress();
    const PackSummary made = pack(input_of(strings_of(inputs), given), not_null(output, "output"), chosen);
    if (summary != nullptr) {
      *summary = {.generation = made.generation,
                  .inodes = made.inodes,
                  .input_bytes = made.input_bytes,
                  .archive_bytes = made.archive_bytes,
                  .written_bytes = made.written_bytes,
                  .problems = made.problems};
    }
    return messages.deliver(job, made.problems);
  });
}
