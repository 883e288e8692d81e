#include "vfarch/tooling/repair.h"

#include <sys/stat.h>

#include <algorithm>
#include <optional>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/remote_module.h"
#include "read/container/trailers.h"
#include "read/signed/signatures.h"
#include "recovery/check.h"
#include "recovery/copy.h"
#include "recovery/parity.h"
#include "recovery/rebuild.h"
#include "recovery/sealed_check.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"

namespace vfarch {
namespace recovery {
namespace {

using packing::Output;

/// A file without a header is an archive if it has a section.
void require_archive(const read::ArchiveFile& input, const Survey& survey) {
  try {
    survives([&] { read::check_header(input); });
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::not_an_archive || survey.sections.empty()) throw;
  }
}

std::unique_ptr<Output> create_output(const std::string& input, const std::string& path, bool overwrite) {
  if (path == "-" || is_url(path)) {
    throw Error(ErrorKind::invalid_argument,
                "a repaired archive is checked before it is given out, so it needs a file");
  }
  struct stat status {};
  if (!overwrite && ::lstat(path.c_str(), &status) == 0 && !S_ISDIR(status.st_mode)) {
    throw Error(ErrorKind::refused, fmt::format("{}: already exists; use -f to replace it", path));
  }
  if (const auto there = tree::regular_file_at(path); there && there == tree::regular_file_at(input)) {
    throw Error(ErrorKind::refused, fmt::format("{}: is the damaged archive itself; name another file", path));
  }
  return Output::create(path, overwrite, packing::Reading::all, {&input, 1});
}

/// Whether the input has a part of a signature for the result's newest generation, and the result has none.
bool loses_signature(const Survey& input, const read::ArchiveFile& result) {
  bool is_lost = false;
  survives([&] {
    const format::Trailer last = read::find_end(result).trailer;
    is_lost = std::ranges::any_of(input.sections,
                                  [&](const Section& one) {
                                    return format::is_part_of_signature(one.frame.type) &&
                                           one.frame.generation == last.generation;
                                  }) &&
              !read::claims_signature(result, last);
  });
  return is_lost;
}

/// `sealing` is null unless `input` is the archive inside an encrypted one.
RepairReport repair(const read::ArchiveFile& input, const read::Unlocked* sealing, const std::string& path,
                    const RepairOptions& options) {
  const unsigned threads = io::thread_count(options.check.threads);
  std::optional<packing::ArchiveWriter> writer;
  const auto start = [&] {
    writer.emplace(packing::repair_with_keys(create_output(input.path(), path, options.overwrite), sealing,
                                             input.path(), options.check.keys),
                   nullptr, threads, 0);
  };
  start();
  const Survey survey(input);
  if (sealing == nullptr) require_archive(input, survey);
  RepairReport report;
  const auto conclude = [&](Output& output) {
    report.bytes_restored = output.size() - count_equal(input, *output.open_for_reading(), 0, output.size());
    // Blocks at the end that do not open are no part of `input`, and may have held a whole generation.
    const std::uint64_t stored = sealing != nullptr ? format::sealed_size(output.size()) : output.size();
    if (sealing != nullptr)
      report.bytes_dropped =
          std::max(report.bytes_dropped, input.stored_size() - std::min(stored, input.stored_size()));
    report.is_written = report.is_whole() || (options.partial && report.result.generations != 0);
    if (report.is_written) output.commit();
    if (report.is_written && stored > input.stored_size() && options.check.warn) {
      options.check.warn(
          fmt::format("{}: is cut short, so any generation after {} is lost", input.path(), report.result.generations));
    }
    if (report.is_written && options.check.warn && loses_signature(survey, *output.open_for_reading())) {
      options.check.warn(input.path() +
                         ": its signature is lost; if the repaired archive is yours, run 'vfarch sign' on it");
    }
    return report;
  };
  const auto check_result = [&](const Output& output) {
    report.result = check(*output.open_for_reading(), options.check);
  };

  const std::vector<format::ParitySpan> spans = find_spans(input, survey);
  std::unique_ptr<const read::ArchiveFile> mended;
  if (!spans.empty()) {
    copy_up_to(std::max(input.size(), spans.back().trailer_offset() + format::kTrailerSize), input, *writer);
    writer->mend(0, format::encode_header());
    for (const format::ParitySpan& span : spans) mend_span(*writer, span, threads);
    check_result(writer->output());
    if (report.is_whole()) return conclude(writer->output());
    // The mended copy lives on without a name, as the input of a second try.
    mended = writer->output().open_for_reading();
    writer.reset();
    start();
  }
  report.bytes_dropped = rebuild_from_frames(mended ? *mended : input, *writer);
  check_result(writer->output());
  return conclude(writer->output());
}

}  // namespace
}  // namespace recovery

RepairReport repair(const std::string& archive_path, const std::string& output, const RepairOptions& options) {
  const auto source = io::open_source(archive_path, {.fresh = true});
  std::optional<read::SealedFile> sealed = read::SealedFile::open(source);
  if (!sealed) return recovery::repair(read::ArchiveFile(source), nullptr, output, options);
  const auto inner = recovery::salvage(read::Unlocked::of(*std::move(sealed), options.check.keys));
  return recovery::repair(read::ArchiveFile(inner), &inner->archive(), output, options);
}

}  // namespace vfarch
