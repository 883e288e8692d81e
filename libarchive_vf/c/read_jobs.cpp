// The jobs that read an open archive, and the functions that stand for two of them.

#include <string>
#include <vector>

#include "c/job.h"
#include "io/file.h"
#include "io/stop_flag.h"
#include "read/reader.h"
#include "recovery/check.h"
#include "vfarch/search.h"
#include "vfarch/tooling/compare.h"
#include "vfarch/tooling/extract.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/log.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/selection.h"
#include "vfarch/tooling/signing.h"
#include "vfarch/tooling/write_tar.h"

namespace vfarch::c {
namespace {

std::int32_t extract_with(Job& job, const std::string& directory, ExtractOptions options) {
  options.threads = job.threads();
  job.settings.finish();
  options.warn = job.warn;
  options.fail = [&](const std::string& message) { job.problem(message); };
  options.progress = job.progress();
  const ExtractSummary made = extract(job.archive(), directory, options);
  job.give("summary", Record()
                          .add("paths", made.paths)
                          .add("bytes", made.bytes)
                          .add("unchanged", made.unchanged)
                          .add("removed", made.removed));
  return job.outcome();
}

std::string_view word_for(Difference::Kind kind) {
  using enum Difference::Kind;
  return kind == added ? "added" : kind == removed ? "removed" : "changed";
}

std::int32_t give_differences(Job& job, const std::vector<Difference>& differences) {
  for (const Difference& one : differences) {
    if (one.kind == Difference::Kind::unreadable) {
      job.problem(one.error);
    } else {
      job.give("difference",
               Record().add("path", one.path).add("change", word_for(one.kind)).add("aspects", one.aspects));
    }
  }
  return job.outcome();
}

}  // namespace

std::int32_t jobs::check(Job& job) {
  CheckOptions options;
  options.threads = job.threads();
  std::string location;
  const bool is_named = job.settings.take("input", location);
  options.keys = is_named ? take_reader_keys(job.settings) : job.handle().keys;
  job.settings.finish();
  options.warn = job.warn;
  options.progress = job.progress();
  if (!is_named) location = job.handle().location;
  if (is_named || is_url(location)) {  // What a cache holds says nothing about what the server has now.
    const CheckReport report = vfarch::check(location, options);
    if (report.is_without_key)
      job.warn(shown_name(location) + ": is encrypted, so without a key its content is not checked");
    report_damage(job, shown_name(location), report);
  } else {
    const read::ArchiveFile& file = read::Reader::of(job.archive()).file();
    report_damage(job, file.path(), recovery::check(file, options));
  }
  return job.outcome(VFARCH_ERROR_DAMAGED);
}

std::int32_t jobs::compare(Job& job) {
  Settings& settings = job.settings;
  CompareOptions options;
  options.threads = job.threads();
  settings.take("exclude", options.excludes);
  settings.take("dereference", options.dereference);
  settings.take("decompress", options.decompress);
  const std::string source = settings.required("input");
  settings.finish();
  return give_differences(job, compare_with_disk(job.archive(), source, options));
}

std::int32_t jobs::diff(Job& job) {
  OpenOptions earlier;
  if (!take_generation(job.settings, earlier)) job.settings.refuse("generation", "is missing");
  const unsigned threads = job.threads();
  const auto paths = job.settings.get<std::vector<std::string>>("path");
  job.settings.finish();
  const Archive first = open_generation(job.archive(), find_generation(job.archive(), earlier));
  for (const std::string& path : paths) {
    if (!find_path(first, normalise_path(path))) job.archive().resolve(path, false);  // One of the two must have it.
  }
  return give_differences(job, compare_generations(first, job.archive(), threads, paths));
}

std::int32_t jobs::extract(Job& job) {
  Settings& settings = job.settings;
  ExtractOptions options;
  settings.take("path", options.paths);
  settings.take("force", options.overwrite);
  settings.take("wildcards", options.wildcards);
  settings.take("exclude", options.excludes);
  settings.take("strip-components", options.strip_components);
  settings.take("update", options.update);
  settings.take("delete", options.delete_extra);
  settings.take("dry-run", options.dry_run);
  if (settings.get<bool>("verbose") || options.dry_run) {
    options.note = [&](ExtractAction action, const std::string& path) {
      using enum ExtractAction;
      const std::string_view change = action == create ? "added" : action == remove ? "removed" : "changed";
      job.give("difference", Record().add("path", path).add("change", change));
    };
  }
  return extract_with(job, settings.required("directory"), std::move(options));
}

std::int32_t jobs::info(Job& job) {
  job.settings.finish();
  const SpaceUsage usage = space_usage(job.archive());
  Record record;
  record.add("archive_bytes", usage.archive).add("content_bytes", usage.content_size);
  record.add("segments", usage.segment_count).add("dictionaries", usage.dictionary_count);
  record.add("parity_percent", usage.parity_percent);
  record.add("dictionary", usage.dictionary).add("rules", usage.rules).add("codewords", usage.codewords);
  record.add("stored", usage.stored).add("index", usage.index).add("catalog", usage.catalog);
  record.add("optional", usage.optional).add("framing", usage.framing);
  job.give("summary", record);
  for (const IndexUsage& one : index_usage(job.archive())) {
    job.give("index", Record().add("name", one.name).add("bytes", one.bytes).add("in_use", one.is_usable));
  }
  if (const std::optional<SignatureInfo> signature = signature_of(job.archive())) {
    Record facts;
    facts.add("key", signature->key_id).add("name", signature->name).add("generation", signature->generation);
    job.give("signature", facts.add("verified", signature->is_verified));
  }
  return VFARCH_OK;
}

std::int32_t jobs::locate(Job& job) {
  SearchScope scope;
  scope.threads = job.threads();
  scope.warn = job.warn;
  job.settings.take("path", scope.paths);
  const std::string string = job.settings.required("string");
  job.settings.finish();
  locate_occurrences(job.archive(), scope, string, [&](std::string_view path, std::uint64_t offset) {
    job.give("place", Record().add("path", path).add("offset", offset));
    return true;
  });
  return VFARCH_OK;
}

std::int32_t jobs::log(Job& job) {
  const auto path = job.settings.get<std::optional<std::string>>("path");
  job.settings.finish();
  for (const auto& [generation, added_bytes, change] : generation_log(job.archive(), path)) {
    Record record = record_of(generation).add("added_bytes", added_bytes);
    if (change) {
      if (!change->difference.error.empty()) job.problem(change->difference.error);
      record.add("change", word_for(change->difference.kind)).add("aspects", change->difference.aspects);
      if (change->stat) record.add("path_size", change->stat->size);
    }
    job.give("generation", record);
  }
  return job.outcome();
}

std::int32_t jobs::tar(Job& job) {
  const auto paths = job.settings.get<std::vector<std::string>>("path");
  const int descriptor = job.settings.required<int>("descriptor");
  job.settings.finish();
  const auto write = [&](std::string_view bytes) {
    io::stop_if_asked();
    io::write(descriptor, bytes, "the tar");
  };
  write_tar(job.archive(), paths, write, [&](const std::string& message) { job.problem(message); });
  return job.outcome();
}

}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_extract(const vfarch_archive* archive, const char* const* paths, const char* directory, uint32_t flags,
                       const vfarch_observer* observer) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    check_flags(flags, VFARCH_EXTRACT_OVERWRITE);
    Job job(Settings("extract", nullptr), archive, observer, warn);
    ExtractOptions options;
    options.paths = strings_of(paths);
    options.overwrite = (flags & VFARCH_EXTRACT_OVERWRITE) != 0;
    return extract_with(job, not_null(directory, "directory"), std::move(options));
  });
}

int32_t vfarch_check(const vfarch_archive* archive, const vfarch_observer* observer) {
  return vfarch_run("check", archive, nullptr, observer, nullptr, nullptr);
}
