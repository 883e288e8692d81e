#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "io/file.h"

namespace vfarch::remote {

/// A directory of files that only this user can read, held below a size by deleting those that were used least
/// recently. Processes share it: they write one at a time, under a lock on a file that counts the bytes in use.
/// Readers take no lock, so they must verify what they read. Thread-safe.
class CacheDirectory {
 public:
  /// It is "vfarch-UID" within `parent`, so nothing else there is ever deleted. Throws Error if it is not private.
  CacheDirectory(const std::string& parent, std::uint64_t limit);

  /// As VFARCH_CACHE_DIR and VFARCH_CACHE_LIMIT ask, if they do.
  static std::optional<CacheDirectory> chosen();

  /// For reading, which counts as a use. It is not valid if there is no such file.
  io::Descriptor open(const std::string& name) const;

  /// Makes room for `size` more bytes, and calls `fill` with the file, which is made if need be. A cache is no
  /// necessity, so a failure is ignored.
  void write(const std::string& name, std::uint64_t size, const std::function<void(int file)>& fill) const;

 private:
  /// Deletes files until at most `goal` bytes are in use, and returns how many are.
  std::uint64_t shrink_to(std::uint64_t goal) const;

  std::string path_;
  io::Descriptor directory_;
  std::uint64_t limit_;
};

}  // namespace vfarch::remote
