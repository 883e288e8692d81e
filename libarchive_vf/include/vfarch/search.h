#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

// Every function here throws Error. Callbacks run on the calling thread, get the files in the order of Archive::walk(),
// and may throw. One that returns false ends the work. What they are given lasts only for the call.

/// The regular files to look at.
struct SearchScope {
  /// Files and directories; none is the whole archive. Links are followed in these, but not below them.
  std::vector<std::string> paths;
  /// If set, it is asked about each file and directory but the root, and leaves one out by returning false.
  std::function<bool(std::string_view path, bool is_directory)> filter;
  unsigned threads = 0;        ///< 0 is one for each core. No answer depends on it.
  WarningHandler warn;         ///< Told when the search index is damaged, and the search goes on without it.
  bool warns_of_loops = true;  ///< `warn` is also told of a link that is not followed because it leads into a loop.
  bool warns_of_times = true;  ///< And of the files that a window of time leaves out because they have no times.
};

/// What becomes of a file that holds a NUL.
enum class BinaryFiles {
  count,  ///< A NUL ends a line, and selected lines are counted but not shown.
  text,   ///< A NUL is a byte like any other.
  skip,   ///< It has no selected lines.
};

enum class PatternSyntax {
  extended,  ///< grep -E
  basic,     ///< grep -G
  perl,      ///< grep -P. It loads libpcre2-8 when it is first used.
};

/// Most are options of GNU grep, with their meanings there.
struct SearchOptions {
  std::vector<std::string> patterns;  ///< A line matches if any does. A newline in one separates two.
  bool fixed_strings = false;
  bool ignore_case = false;
  bool whole_words = false;
  bool whole_lines = false;
  bool invert = false;
  bool utf8 = false;  ///< Characters are those of the locale C.UTF-8, and not bytes.
  BinaryFiles binary_files = BinaryFiles::count;
  std::uint64_t max_count = UINT64_MAX;  ///< The most lines to select in one file.
  std::uint64_t lines_before = 0;
  std::uint64_t lines_after = 0;
  bool line_numbers = false;                       ///< Fill in FoundLine::number.
  bool match_ranges = false;                       ///< Fill in FoundLine::matches.
  PatternSyntax syntax = PatternSyntax::extended;  ///< Unless `fixed_strings`.
  bool null_data = false;                          ///< A NUL ends a line, and a newline is a byte like any other.
  bool follow_links = false;  ///< Also below the paths. A link to nothing is an error, and a loop gets a warning.
  std::optional<Timestamp> newer_than;  ///< Only the files that were modified after it.
  std::optional<Timestamp> older_than;
  /// Each version of each file, in the open generation and all before it. A file that only grew is one version.
  bool all_generations = false;
  bool decompress = false;  ///< Search what gzip, zstd, xz, bzip2 and lz4 files hold. Offsets are then in that.
  /// Empty or "none" searches bytes. "auto" turns files with a byte-order mark of UTF-16 or UTF-32 into UTF-8. A name
  /// that iconv knows does that too, and is the encoding of the files that have no mark.
  std::string encoding;
  /// If false, SearchHandlers::file may miss the files that have no selected lines and are not compressed. With a
  /// search index or `all_generations` that is much faster.
  bool reports_every_file = true;
  /// Only the lines whose own time is at or after `since`, and before `until`. vfgrep(1) says how a line's time is
  /// found. SearchScope::warn is told of the files that have no times.
  std::optional<Timestamp> since;
  std::optional<Timestamp> until;
  std::string time_format;     ///< A pattern of strptime(3), for the files whose times are not recognised.
  bool line_times = false;     ///< Fill in FoundLine::time.
  bool sorts_by_time = false;  ///< Fill it in, and give the lines in its order, after all files have been searched.
};

/// Bytes [begin, end) of a line.
struct MatchRange {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// From `first` to `last`, both included.
struct GenerationRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;
};

struct FoundLine {
  std::string_view path;
  std::string_view text;     ///< Without the byte that ends it.
  std::uint64_t offset = 0;  ///< Of its first byte in the file.
  std::uint64_t number = 0;  ///< The first line is 1.
  bool is_context = false;
  std::span<const MatchRange> matches;  ///< In order, and none empty. Leftmost-longest, but in Perl's syntax.
  /// For each match, its offset in the file, if `text` was turned into UTF-8. Otherwise it is empty.
  std::span<const std::uint64_t> match_offsets;
  bool follows_previous = false;  ///< The line before it in the file was the last one given.
  std::uint64_t file_size = 0;
  GenerationRange generations;    ///< Of the file's version, or else just the open generation.
  std::optional<Timestamp> time;  ///< Its own, or that of the nearest earlier line that has one.
};

struct SearchedFile {
  std::string_view path;
  std::uint64_t selected_lines = 0;
  bool has_hidden_lines = false;  ///< Selected lines were not shown because the file is binary.
  bool is_compressed = false;     ///< It is compressed, and only its bytes were searched.
  GenerationRange generations;
};

/// Each may be left empty.
struct SearchHandlers {
  std::function<bool(const FoundLine&)> line;     ///< Without it, lines are only counted, which is faster.
  std::function<bool(const SearchedFile&)> file;  ///< After a file's lines, even if it had none.
  /// In place of `file` for one that cannot be reached, or read to its end. Without it, the Error is thrown.
  std::function<bool(const Error&)> error;
};

/// A malformed pattern is an invalid_argument Error.
VFARCH_EXPORT void find_lines(const Archive& archive, const SearchScope& scope, const SearchOptions& options,
                              const SearchHandlers& handlers);

/// The number of places where `bytes`, which is not empty, occurs in a file. Occurrences may overlap.
VFARCH_EXPORT std::uint64_t count_occurrences(const Archive& archive, const SearchScope& scope, std::string_view bytes);

/// Visits each of those places.
VFARCH_EXPORT void locate_occurrences(const Archive& archive, const SearchScope& scope, std::string_view bytes,
                                      const std::function<bool(std::string_view path, std::uint64_t offset)>& visit);

/// What count_occurrences() gives for each of `strings`, in at most one scan.
VFARCH_EXPORT std::vector<std::uint64_t> count_each(const Archive& archive, const SearchScope& scope,
                                                    std::span<const std::string> strings);

/// How often `byte` occurs in a file before `offset`. An offset past the end counts as the end.
VFARCH_EXPORT std::uint64_t rank_byte(const Archive& archive, std::string_view path, char byte, std::uint64_t offset);

/// The offset in a file of the nth occurrence of `byte`, from 1, if there are so many.
VFARCH_EXPORT std::optional<std::uint64_t> select_byte(const Archive& archive, std::string_view path, char byte,
                                                       std::uint64_t n);

inline constexpr std::size_t kMaxQgramSize = 64;

/// Visits the `top` most frequent strings of `q` bytes: the most frequent first, and equals in byte order.
VFARCH_EXPORT void count_qgrams(const Archive& archive, const SearchScope& scope, std::size_t q, std::uint64_t top,
                                const std::function<bool(std::string_view gram, std::uint64_t count)>& visit);

/// Adds to an archive what its search index lacks, which lets searches skip most segments. Generations keep their
/// numbers, and later appends keep the index up to date. Returns the number of bytes written.
VFARCH_EXPORT std::uint64_t add_search_index(const std::string& archive_path, unsigned threads = 0,
                                             const WarningHandler& warn = {});

}  // namespace vfarch
