#pragma once

#include <sys/mman.h>

#include <string>

#include "io/file.h"

namespace vfarch::fuzz {

/// Bytes for code that wants a descriptor or a path.
class MemoryFile {
 public:
  explicit MemoryFile(std::string_view bytes) : file_(::memfd_create("input", MFD_CLOEXEC)) {
    io::write_at(file_.get(), 0, bytes, "the input");
  }

  const io::Descriptor& descriptor() const { return file_; }
  std::string path() const { return "/proc/self/fd/" + std::to_string(file_.get()); }

 private:
  io::Descriptor file_;
};

}  // namespace vfarch::fuzz
