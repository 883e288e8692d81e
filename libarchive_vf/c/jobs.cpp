// The work that reports to an observer: packing, extracting and checking.

#include <algorithm>

#include <fmt/format.h>

#include "c/boundary.h"
#include "io/stop_flag.h"
#include "read/reader.h"
#include "recovery/check.h"
#include "vfarch/pack.h"
#include "vfarch/tooling/extract.h"

namespace vfarch::c {
namespace {

class Observer {
 public:
  explicit Observer(const vfarch_observer* given) : given_(given == nullptr ? vfarch_observer{} : *given) {}

  void progress(std::uint64_t done, std::uint64_t total) const {
    io::stop_if_asked();
    if (given_.progress != nullptr && given_.progress(given_.context, done, total) != 0) throw io::Stopped();
  }

  void problem(const std::string& message, const char* path = nullptr) {
    if (count_++ == 0) first_ = message;
    if (given_.problem != nullptr) given_.problem(given_.context, path, message.c_str());
  }

  /// Success if there was no problem, and else a failure with the first one's message.
  std::int32_t outcome(std::int32_t status) const {
    if (count_ == 0) return VFARCH_OK;
    return fail(status, 0, (count_ == 1 ? first_ : fmt::format("{} (and {} more)", first_, count_ - 1)).c_str());
  }

 private:
  vfarch_observer given_;
  std::uint64_t count_ = 0;
  std::string first_;
};

std::string text_of(const char* text) { return text == nullptr ? "" : text; }

PackInput input_of(std::vector<std::string> paths, const vfarch_pack_options& given) {
  if (paths.empty()) throw Error(ErrorKind::invalid_argument, "there is nothing to pack");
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

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_pack(const char* const* inputs, const char* output, const vfarch_pack_options* options,
                    const vfarch_observer* observer, vfarch_pack_summary* summary) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    const vfarch_pack_options given = options == nullptr ? vfarch_pack_options{} : *options;
    Observer told(observer);
    std::vector<std::string> messages;
    PackOptions chosen = options_of(given);
    chosen.warn = [&](const std::string& message) { messages.push_back(message); };
    chosen.progress = [&](const PackProgress& now) { told.progress(now.bytes_done, now.bytes_total.value_or(0)); };
    const PackSummary made = pack(input_of(strings_of(inputs), given), not_null(output, "output"), chosen);
    if (summary != nullptr) {
      *summary = {.generation = made.generation,
                  .inodes = made.inodes,
                  .input_bytes = made.input_bytes,
                  .archive_bytes = made.archive_bytes,
                  .written_bytes = made.written_bytes,
                  .problems = made.problems};
    }
    // The packer has one channel for both.
    for (const std::string& message : messages) made.problems == 0 ? warn(message) : told.problem(message);
    return told.outcome(VFARCH_ERROR_INCOMPLETE);
  });
}

int32_t vfarch_extract(const vfarch_archive* archive, const char* const* paths, const char* directory, uint32_t flags,
                       const vfarch_observer* observer) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    check_flags(flags, VFARCH_EXTRACT_OVERWRITE);
    Observer told(observer);
    ExtractOptions options;
    options.paths = strings_of(paths);
    options.threads = not_null(archive, "archive")->threads;
    options.overwrite = (flags & VFARCH_EXTRACT_OVERWRITE) != 0;
    options.warn = warn;
    options.fail = [&](const std::string& message) { told.problem(message); };
    options.progress = [&](std::uint64_t done, std::uint64_t total) { told.progress(done, total); };
    extract(archive->archive, not_null(directory, "directory"), options);
    return told.outcome(VFARCH_ERROR_INCOMPLETE);
  });
}

int32_t vfarch_check(const vfarch_archive* archive, const vfarch_observer* observer) {
  return guarded_with_warnings([&](const WarningHandler& warn) {
    Observer told(observer);
    CheckOptions options;
    options.threads = not_null(archive, "archive")->threads;
    options.warn = warn;
    options.progress = [&](std::uint64_t done, std::uint64_t total) { told.progress(done, total); };
    const read::ArchiveFile& file = read::Reader::of(archive->archive).file();
    const CheckReport report = recovery::check(file, options);
    for (const std::string& fault : report.faults) told.problem(fmt::format("{}: {}", file.path(), fault));
    for (const DamagedPath& damaged : report.paths) {
      told.problem(fmt::format("{}: {}: is damaged in generations {} to {}", file.path(), damaged.path,
                               damaged.first_generation, damaged.last_generation),
                   damaged.path.c_str());
    }
    return told.outcome(VFARCH_ERROR_DAMAGED);
  });
}
