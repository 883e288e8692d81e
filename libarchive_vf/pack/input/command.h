#pragma once

#include <sys/types.h>

#include <string>

#include "io/file.h"

namespace vfarch::packing {

/// A command that /bin/sh runs, and whose standard output is read. If it is still running at the end, it is terminated.
class Command {
 public:
  explicit Command(std::string text);
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  ~Command();

  int output() const { return output_.get(); }

  /// Waits for it to end. Throws Error unless it has succeeded.
  void finish();

 private:
  std::string text_;
  io::Descriptor output_;
  pid_t process_ = 0;  ///< 0 once it has been waited for.
};

}  // namespace vfarch::packing
