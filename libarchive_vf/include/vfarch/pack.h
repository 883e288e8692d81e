#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// Files and directories. A single directory becomes the root; otherwise each goes into the root under its own name.
struct PathsInput {
  std::vector<std::string> paths;
};

/// Exactly these paths, each under the path given (less a leading slash), with the directories that lead to it.
/// A listed directory brings all that is below it.
struct ListInput {
  std::vector<std::string> paths;
};

/// A tar, zip, cpio, 7z or ISO 9660 file, plain or compressed. "-" is standard input.
struct TarInput {
  std::string path;
  int descriptor = -1;  ///< Unless negative: this is read, and `path` only names it in messages.
};

/// All that `descriptor` gives until its end, as one file.
struct StreamInput {
  int descriptor = 0;
  std::string name;
  /// With PackOptions::extend or checkpoint_seconds: once this one is readable, the stream ends with what has been
  /// sent.
  int stop_descriptor = -1;
  /// Unless empty: the stream is what /bin/sh prints for this command, and the pack fails if the command does.
  std::string command = {};
};

/// Generations of another archive: all of them, one, or the last few.
struct ArchiveInput {
  std::string path;
  std::uint32_t generation = 0;
  std::uint32_t keep_last = 0;
  /// Copies the segments that are still mostly in use, which is much faster. Bytes of deleted files may remain in them.
  bool reuse = false;
  /// These are taken beside `generation`. Each is chosen as by OpenOptions' `generation_name` and `at`.
  std::vector<std::string> generations = {};
  std::optional<std::int64_t> at = {};
};

using PackInput = std::variant<PathsInput, ListInput, TarInput, StreamInput, ArchiveInput>;

/// How the grammar is built. Every method writes the same format.
enum class Method { blocked, repair, lt_repair, esp };

/// How segments are coded. `fixed` is the fastest to pack and to search, and `compact` the smallest. `automatic` is
/// compact above level 6, unless an option is set that only fixed widths have.
enum class Coding { automatic, fixed, compact };

/// A self-index counts and locates any string without a scan. `slp` suits any text; `esp` suits long strings in many
/// near-copies of one text.
enum class SelfIndexMethod { slp, esp };

/// How often a live stream starts a new file.
enum class Rotation { none, hourly, daily };

/// How a file differs from the previous generation's. All that is no directory counts as a file.
enum class FileChange { added, changed, unchanged, removed };

/// A year.
inline constexpr double kMaxCheckpointSeconds = 366 * 86400;

struct PackProgress {
  std::uint64_t bytes_done = 0;
  std::optional<std::uint64_t> bytes_total;  ///< Unknown for streams.
  std::uint64_t archive_bytes = 0;
  std::optional<std::uint64_t> uploaded_bytes;  ///< Of those, while a finished archive's last parts go to S3.
};

struct PackOptions {
  int level = 5;             ///< 1 is fastest, 9 smallest.
  unsigned threads = 0;      ///< 0 is one for each core. The archive's bytes do not depend on it.
  std::uint64_t memory = 0;  ///< A cap on the process's memory in bytes, or 0 for none.
  bool overwrite = false;
  bool search_index = false;  ///< Adds one. An append keeps one up to date even without this.
  unsigned parity = 0;        ///< Recovery data, in percent up to 100. 0 adds none, or in an append as much as before.

  std::string prefix;                 ///< Puts everything under this path.
  std::vector<std::string> excludes;  ///< Globs, as in tar: one may match a whole path or any tail of its components.
  bool one_file_system = false;

  std::optional<std::uint32_t> owner;
  std::optional<std::uint32_t> group;
  std::optional<Timestamp> mtime;         ///< Replaces every modification time.
  std::optional<Timestamp> latest_mtime;  ///< Replaces those that are later, as SOURCE_DATE_EPOCH asks.

  bool append = false;          ///< Adds a generation to the output, or makes the first if there is no such file.
  bool delete_missing = false;  ///< The appended generation holds the input alone.
  bool checksum = false;        ///< An append reads files even if they are known to be unchanged.
  std::string label;

  std::string dictionary;  ///< A file from `vfarch train`, used in place of training.

  Method method = Method::blocked;
  std::uint32_t segment_size = 0;                ///< In bytes; 0 chooses.
  std::uint32_t width = 0;                       ///< The most bits in a codeword; 0 chooses.
  std::optional<std::uint32_t> dictionary_size;  ///< The most phrases in a dictionary; 0 is no dictionary.
  std::uint32_t index_stride = 0;                ///< Codewords between indexed boundaries, a power of two; 0 chooses.

  /// Both are called on the calling thread. An exception from either abandons the pack.
  WarningHandler warn;
  std::function<void(const PackProgress&)> progress;

  Coding coding = Coding::automatic;
  bool portable = false;  ///< Writes only what the first release reads.

  std::optional<SelfIndexMethod> self_index;  ///< Adds one. An append keeps one up to date even without this.

  /// For paths and lists: stores what each .gz, .zst, .xz, .bz2 and .lz4 file holds, under its name less that suffix.
  bool decompress = false;
  /// Of a zip's names that are not marked as UTF-8: a name that iconv knows, or "raw" to keep the bytes. If it is
  /// empty, those that were made on DOS or Windows and are not UTF-8 are read as CP437.
  std::string charset;

  /// A cap in bytes on what the packer itself takes, whatever else the process holds, or 0 for none.
  std::uint64_t packer_memory = 0;

  bool dereference = false;  ///< Stores what symbolic links on disk lead to, in their place.

  // These two are for a StreamInput. With either, its file has the time of the last commit.
  bool extend = false;  ///< In an append: adds the stream to the end of the file of its name.
  /// Unless 0: commits whole lines as a generation this long after they have come. A failure after the first such
  /// checkpoint keeps them all, and is a problem in the summary and no Error.
  double checkpoint_seconds = 0;

  // A rewrite of an archive keeps its parity and its indexes, and an append keeps them up, unless these say otherwise.
  bool no_parity = false;
  bool no_index = false;

  bool exclude_caches = false;                  ///< Of a directory with a valid CACHEDIR.TAG, only that file is stored.
  std::vector<std::string> exclude_if_present;  ///< The same for a directory with an entry of one of these names.
  bool replace_prefix = false;                  ///< In an append: the input replaces all that is under `prefix`.
  bool dry_run = false;                         ///< Writes nothing. The summary counts the files all the same.
  Rotation rotation = Rotation::none;           ///< With checkpoints. Each file has its local date in its name.

  /// Is told of each file that is added, changed or removed. Called as `warn` is.
  std::function<void(FileChange change, const std::string& path)> on_change;

  Keys keys = {};  ///< For the output, and for an ArchiveInput.
};

struct PackSummary {
  std::uint32_t generation = 0;
  std::uint64_t inodes = 0;
  std::uint64_t input_bytes = 0;       ///< The size of the generation's regular files.
  std::uint64_t archive_bytes = 0;     ///< The size of the whole archive.
  std::uint64_t written_bytes = 0;     ///< Less than that after an append.
  std::uint64_t problems = 0;          ///< Paths left out or not packed whole. `warn` has named each.
  std::uint64_t compressed_bytes = 0;  ///< The part of `input_bytes` in compressed files that are stored as they are.

  // Files, beside the previous generation. One of that generation that the input lacks, and that is kept, is not
  // counted.
  std::uint64_t new_files = 0;
  std::uint64_t changed_files = 0;
  std::uint64_t unchanged_files = 0;
  std::uint64_t removed_files = 0;
  std::uint64_t changed_bytes = 0;  ///< The size of the new and the changed files.
};

/// Writes an archive to `output`, a path or an s3:// URL, or to standard output for "-". A new archive appears under
/// its name only when it is complete and synced; a failed append leaves the earlier generations whole. Throws Error.
VFARCH_EXPORT PackSummary pack(const PackInput& input, const std::string& output, const PackOptions& options = {});

}  // namespace vfarch
