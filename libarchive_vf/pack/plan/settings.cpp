// The one place where a pack's options are checked. The rule is that an option takes effect, or is refused with the
// reason. The messages use vfpack's names for the options, from which those in C and Python follow.

#include "pack/plan/settings.h"

#include <unistd.h>

#include <algorithm>
#include <bit>
#include <ctime>
#include <fstream>

#include <fmt/format.h>

#include "decompress/decompress.h"
#include "format/catalog/catalog_root.h"
#include "format/catalog/records.h"
#include "format/container/parity.h"
#include "format/segment/segment.h"
#include "grammar/train.h"
#include "io/parallel.h"
#include "io/path.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/pack_usage.h"
#include "vfarch/tooling/remote.h"

namespace vfarch {
namespace packing {
namespace {

constexpr int kHighestLevel = 9;

/// Single bytes need eight bits.
constexpr unsigned kNarrowestWidth = 8;

void demand(bool condition, std::string_view message) {
  if (!condition) throw Error(ErrorKind::invalid_argument, std::string(message));
}

void check_range(std::string_view what, std::uint64_t value, std::uint64_t least, std::uint64_t most) {
  demand(value >= least && value <= most, fmt::format("{} must be from {} to {}, not {}", what, least, most, value));
}

void check_values(const PackOptions& options) {
  check_range("the level", options.level, 1, kHighestLevel);
  check_range("the parity", options.parity, 0, format::kMaxParityPercent);
  check_range("the label's length", options.label.size(), 0, format::kMaxLabelSize);
  check_range("the segment size", options.segment_size, 0, format::kMaxSegmentLength - format::kMaxPhrase);
  check_range("the dictionary size", options.dictionary_size.value_or(0), 0,
              format::kMaxDictionarySize - grammar::kByteLeaves);
  check_range("the index stride", options.index_stride, 0, format::kMaxStride);
  if (options.width != 0) check_range("the width", options.width, kNarrowestWidth, format::kMaxWidth);
  demand(options.index_stride == 0 || std::has_single_bit(options.index_stride),
         "the index stride must be a power of two");
  demand(options.checkpoint_seconds >= 0 && options.checkpoint_seconds <= kMaxCheckpointSeconds,
         "checkpoints must be from 0 seconds to a year apart");
  for (const std::string_view name : io::split_path(options.prefix)) check_name(name, options.prefix);
}

Encoding encoding_of(const PackOptions& options) {
  const auto [less, more] = std::minmax(options.memory, options.packer_memory);
  return {.level = options.level,
          .threads = io::thread_count(options.threads),
          .memory = less != 0 ? less : more,
          .method = options.method,
          .coding = options.coding,
          .portable = options.portable,
          .segment_size = options.segment_size,
          .width = options.width,
          .dictionary_size = options.dictionary_size,
          .index_stride = options.index_stride,
          .dictionary = options.dictionary};
}

void check_pairs(const PackOptions& options) {
  const Encoding encoding = encoding_of(options);
  demand(options.coding != Coding::compact || encoding.fixed_only_option().empty(),
         fmt::format("--coding compact does not go with {}", encoding.fixed_only_option()));
  // A new archive holds the input alone and reads all of it, so `delete_missing` and `checksum` hold there anyway.
  demand(options.append || !options.extend, "--extend needs --append");
  demand(options.append || !options.replace_prefix, "--replace-prefix needs --append");
  demand(!options.replace_prefix || !io::split_path(options.prefix).empty(),
         "--replace-prefix needs --prefix; to replace everything, use --delete");
  demand(!options.replace_prefix || !options.delete_missing, "give --delete or --replace-prefix, not both");
  demand(!options.no_parity || options.parity == 0, "give a parity or none, not both");
  demand(!options.no_index || !(options.search_index || options.self_index), "give an index or --no-index, not both");
  demand(!options.no_index || !options.append,
         "an append keeps the archive's indexes up to date; --from-archive with --no-index makes a copy without them");
  demand(options.rotation == Rotation::none || options.checkpoint_seconds != 0, "--rotate needs --checkpoint");
  demand(options.rotation == Rotation::none || !(options.delete_missing || options.replace_prefix),
         "--rotate keeps the earlier files, so it does not go with --delete or --replace-prefix");
  demand(!options.dry_run || options.checkpoint_seconds == 0, "--dry-run commits nothing, so it has no checkpoints");
  for (const std::string& name : options.exclude_if_present)
    demand(format::is_valid_name(name), fmt::format("--exclude-if-present takes a file's name, not '{}'", name));
}

void check_stream(const StreamInput& stream, const PackOptions& options) {
  demand(stream.command.empty() || options.checkpoint_seconds == 0,
         "a command's output is committed only if the command succeeds, so it has no checkpoints; use a pipe");
  demand(!options.dereference, "--dereference has no effect on a stream, which has no links");
  if (!options.decompress) return;
  demand(!options.extend && options.checkpoint_seconds == 0,
         "--decompress must see a file's end before it stores any, so pipe a live stream through zcat");
  demand(decompress::without_suffix(stream.name).has_value(),
         "--decompress goes by the name, so a stream needs one that ends in a compressor's suffix, such as .gz");
}

/// PackOptions::memory caps the whole process. The plan allows for all that the packer holds, but for the few lists
/// that do not spill, such as the names in one directory on disk. So the process is measured as the pack goes on.
void check_process(std::uint64_t cap) {
  std::uint64_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  if (pages * ::sysconf(_SC_PAGESIZE) <= cap) return;
  throw Error(ErrorKind::refused,
              fmt::format("the list of files has outgrown the memory cap of {} MiB; raise the cap", cap >> 20));
}

}  // namespace

void check_name(std::string_view name, std::string_view path) {
  if (format::is_valid_name(name)) return;
  throw Error(ErrorKind::refused,
              fmt::format("{}: an archive cannot hold this: a name is \"..\", or longer than 1024 bytes", path));
}

std::string_view Encoding::fixed_only_option() const {
  if (portable) return "--portable";
  if (method != Method::blocked) return "a --method other than blocked";
  return width != 0 ? "--width" : "";
}

Timestamp Stamps::now() const {
  if (mtime) return *mtime;
  timespec clock{};
  ::clock_gettime(CLOCK_REALTIME, &clock);
  if (latest_mtime && clock.tv_sec >= latest_mtime->seconds) return *latest_mtime;
  return {clock.tv_sec, static_cast<std::uint32_t>(clock.tv_nsec)};
}

Settings::Settings(const PackOptions& options)
    : encoding(encoding_of(options)),
      selection{options.prefix,          options.excludes,    options.exclude_if_present, options.exclude_caches,
                options.one_file_system, options.dereference, options.decompress,         options.charset},
      stamps{options.owner, options.group, options.mtime, options.latest_mtime},
      extras{options.search_index, options.self_index, options.no_index},
      commits{.overwrite = options.overwrite,
              .dry_run = options.dry_run,
              .label = options.label,
              .append = options.append,
              .checksum = options.checksum,
              .extend = options.extend,
              .checkpoint_seconds = options.checkpoint_seconds,
              .rotation = options.rotation},
      listeners{options.warn, options.progress, options.on_change},
      keys(with_ring(options.keys)) {
  check_values(options);
  check_pairs(options);
  if (options.parity != 0 || options.no_parity) extras.parity = options.parity;
  if (options.delete_missing) commits.dropping = Dropping::all;
  if (options.replace_prefix) commits.dropping = Dropping::under_prefix;
  if (options.memory == 0) return;
  listeners.progress = [cap = options.memory, tell = options.progress](const PackProgress& now) {
    if (!now.uploaded_bytes) check_process(cap);
    if (tell) tell(now);
  };
}

Settings::Settings(const PackInput& input, const std::string& output, const PackOptions& options) : Settings(options) {
  check_pack_usage(input, output, options);
  const auto* const archive = std::get_if<ArchiveInput>(&input);
  const auto* const stream = std::get_if<StreamInput>(&input);
  demand(archive == nullptr || !options.append, "an append cannot take another archive; 'vfarch merge' joins archives");
  demand(archive == nullptr || !archive->reuse || (options.method == Method::blocked && options.dictionary.empty()),
         "segments that are reused keep their method and their dictionaries");
  demand(stream == nullptr || !io::split_path(stream->name).empty(), "a stream needs a name in the archive");
  demand(options.checkpoint_seconds == 0 || !is_url(output), "checkpoints need a local archive file as their output");
}

}  // namespace packing

void check_pack_usage(const PackInput& input, const std::string& output, const PackOptions& options) {
  using packing::demand;
  packing::check_pairs(options);
  const auto* const stream = std::get_if<StreamInput>(&input);
  const bool is_on_disk = std::holds_alternative<PathsInput>(input) || std::holds_alternative<ListInput>(input);
  demand(output != "-" || !options.append, "--append needs a file, not standard output");
  demand(output != "-" || options.checkpoint_seconds == 0, "--checkpoint needs a file, not standard output");
  demand(stream != nullptr || !options.extend, "--extend needs a stream, such as the SOURCE -");
  demand(stream != nullptr || options.checkpoint_seconds == 0, "--checkpoint needs a stream, such as the SOURCE -");
  demand(std::holds_alternative<ArchiveInput>(input) || !options.no_index, "--no-index needs --from-archive");
  demand(std::holds_alternative<TarInput>(input) || options.charset.empty(), "--charset needs --from-tar");
  demand(is_on_disk || !options.one_file_system, "--one-file-system is for files on disk: no other input has mounts");
  demand(
      is_on_disk || (!options.exclude_caches && options.exclude_if_present.empty()),
      "--exclude-caches and --exclude-if-present are for files on disk, where a directory is listed before its files "
      "are read; use --exclude");
  const auto* const archive = std::get_if<ArchiveInput>(&input);
  demand(archive == nullptr || !archive->reuse || !options.decompress,
         "--decompress stores other bytes than the archive has, so it does not go with --reuse");
  if (stream != nullptr) packing::check_stream(*stream, options);
}

}  // namespace vfarch
