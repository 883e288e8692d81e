#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/byte_source.h"
#include "keys/sodium.h"

namespace vfarch::keys {

/// A temporary file for names or content. In a process that has held an archive's key, it is encrypted under a key of
/// its own, which is never stored. Methods throw Error. Threads may read at once.
class ScratchFile {
 public:
  /// `name` is for messages.
  explicit ScratchFile(std::string_view name);

  /// Bytes that are written where others were must have a `version` that those did not have.
  void write_at(std::uint64_t offset, std::string_view bytes, std::uint64_t version = 0) const;

  /// Fewer bytes only where the file ends.
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer, std::uint64_t version = 0) const;

  /// Adds zeros that take no room. The range starts at the file's end.
  void add_hole(io::Range range);

  /// For another program to read. Negative if the file is encrypted.
  int plain_descriptor() const { return key_ ? -1 : file_.get(); }

 private:
  std::string name_;
  io::Descriptor file_;
  std::optional<Secret> key_;
  std::vector<io::Range> holes_;  ///< In order, and only with a key.
};

}  // namespace vfarch::keys
