#pragma once

// What a pack was asked for, once it has been checked. The public PackOptions is one flat list that only grows. It is
// checked here, at the door, and divided so that each stage is given only what concerns it.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch::packing {

/// How bytes become segments. Every number is in its range.
struct Encoding {
  int level = 5;
  unsigned threads = 1;      ///< At least 1.
  std::uint64_t memory = 0;  ///< The one cap on memory, in bytes, or 0 for none.
  Method method = Method::blocked;
  Coding coding = Coding::automatic;  ///< Not compact if fixed_only_option() names one.
  bool portable = false;
  std::uint32_t segment_size = 0;
  std::uint32_t width = 0;
  std::optional<std::uint32_t> dictionary_size;
  std::uint32_t index_stride = 0;
  std::string dictionary;

  /// The option, if any, that rules the compact coding out.
  std::string_view fixed_only_option() const;
};

/// Which members of the input are stored, where, and as what.
struct Selection {
  std::string prefix;  ///< Each of its names is one that an archive can hold.
  std::vector<std::string> excludes;
  std::vector<std::string> markers;  ///< Of a directory with an entry of such a name, only that entry is stored.
  bool exclude_caches = false;
  bool one_file_system = false;
  bool dereference = false;
  bool decompress = false;
  std::string charset;

  bool has_markers() const { return exclude_caches || !markers.empty(); }
};

/// What replaces the members' own owners and times.
struct Stamps {
  std::optional<std::uint32_t> owner;
  std::optional<std::uint32_t> group;
  std::optional<Timestamp> mtime;
  std::optional<Timestamp> latest_mtime;

  /// Whether the archive's bytes must not depend on the clock.
  bool fix_times() const { return mtime || latest_mtime; }

  /// The clock's time, unless it is replaced.
  Timestamp now() const;

  /// The same, but `latest_mtime` replaces an earlier time too.
  Timestamp fixed_or_now() const { return !mtime && latest_mtime ? *latest_mtime : now(); }
};

/// What is made from the whole archive, once that is written.
struct Extras {
  bool search_index = false;
  std::optional<SelfIndexMethod> self_index;
  bool no_index = false;           ///< Not together with those.
  std::optional<unsigned> parity;  ///< In percent, and 0 for none. Without it, as much as the archive had.
  std::optional<SelfIndexMethod> other_self_index;  ///< Where a rewritten archive had both.

  bool reads_back() const { return search_index || self_index || parity.value_or(0) != 0; }
};

/// Which paths of the previous generation go, if the input lacks them.
enum class Dropping { none, under_prefix, all };

/// How the new generations relate to what the output holds.
struct Commits {
  bool overwrite = false;
  bool dry_run = false;
  std::string label;
  bool append = false;  ///< The next three need it.
  Dropping dropping = Dropping::none;
  bool checksum = false;
  bool extend = false;
  double checkpoint_seconds = 0;
  Rotation rotation = Rotation::none;  ///< Only with checkpoints.

  /// Whether the input is a stream that is kept as far as it has come.
  bool is_live() const { return extend || checkpoint_seconds != 0; }
};

/// Whom a pack tells what it does. Any may be empty.
struct Listeners {
  WarningHandler warn;
  std::function<void(const PackProgress&)> progress;
  std::function<void(FileChange, const std::string&)> on_change;
};

struct Settings {
  Settings() = default;

  /// Throws invalid_argument for options that are wrong, alone or together.
  explicit Settings(const PackOptions& options);

  /// Also for those that cannot take effect with this input or this output.
  Settings(const PackInput& input, const std::string& output, const PackOptions& options);

  /// For a member that has no time of its own. Only an append takes the clock's, so that a new archive's bytes do not
  /// depend on when it was made.
  Timestamp time_of_undated() const {
    return commits.append ? stamps.now() : stamps.latest_mtime.value_or(Timestamp{});
  }

  Encoding encoding;
  Selection selection;
  Stamps stamps;
  Extras extras;
  Commits commits;
  Listeners listeners;
  Keys keys;  ///< With a ring.
};

/// Throws refused, naming `path`, unless `name` can be a name in an archive.
void check_name(std::string_view name, std::string_view path);

}  // namespace vfarch::packing
