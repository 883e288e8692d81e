#pragma once

#include <compare>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

struct ByteRange {
  std::uint64_t offset = 0;
  std::uint64_t length = 0;

  std::uint64_t end() const { return offset + length; }

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const ByteRange&) const = default;
};

/// A path that is damaged in the same way in each of a run of generations.
struct DamagedPath {
  std::string path;  ///< The root's is ".".
  std::uint32_t first_generation = 0;
  std::uint32_t last_generation = 0;
  /// The lost bytes of a file, in order. Empty if what is lost is its record in the catalog, or part of a directory's
  /// listing.
  std::vector<ByteRange> ranges;
};

struct CheckOptions {
  unsigned threads = 0;  ///< 0 is one for each core.
  /// A few bytes of an archive can describe a periodic run that would take years to digest. At most this many bytes of
  /// runs, other than of zeros, are digested. A file that would pass the limit gets a warning, and its digest is not
  /// verified.
  std::uint64_t run_limit = std::uint64_t{256} << 30;

  // Either may be empty. They are called from any thread, one call at a time.
  WarningHandler warn;
  std::function<void(std::uint64_t bytes_done, std::uint64_t bytes_total)> progress;

  Keys keys = {};
};

struct CheckReport {
  std::vector<std::string> faults;  ///< None if the archive is sound. They do not name it.
  std::vector<DamagedPath> paths;   ///< Sorted.
  std::uint64_t archive_bytes = 0;
  std::uint32_t generations = 0;
  bool has_parity = false;
  bool is_without_key = false;  ///< It is encrypted, and only the checksums of its blocks and keys were verified.
};

/// Verifies every byte of an archive, decodes all of it, and goes on past damage. Throws only if the file cannot be
/// opened, is not an archive, or needs a newer vfarch.
CheckReport check(const std::string& archive_path, const CheckOptions& options = {});

}  // namespace vfarch
