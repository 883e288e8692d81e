#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "io/file.h"

namespace vfarch::fuzz {

/// A file in memory that has a path.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes);

  int descriptor() const { return descriptor_.get(); }
  std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor()); }
  std::string bytes() const;

 private:
  io::Descriptor descriptor_;
};

std::uint64_t count_naively(std::string_view text, std::string_view sought);

/// Does with an archive what the programs do, and compares the answers with each other. Returns whether it passes
/// check(). Only then are the facts that a reader takes on trust known to be true, so that all answers must be right.
bool exercise(std::string_view archive);

/// What repair() makes of an archive, if it says that it is whole.
std::optional<std::string> repair_whole(std::string_view archive);

}  // namespace vfarch::fuzz
