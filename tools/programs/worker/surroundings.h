#pragma once

#include "cli/text_file.h"
#include "message.h"

namespace vfarch::worker {

/// All that decides what a search's command line means on the user's machine: the working directory, the terminal, the
/// locale, the colours, and the files that options name. A worker takes them over, and so prints what the user's own
/// machine would.
class Surroundings {
 public:
  /// This process's. Make it before the command line is parsed, so that it sees the files that are read.
  Surroundings();

  /// Makes those of another process this one's.
  explicit Surroundings(Message saved);

  Surroundings(const Surroundings&) = delete;
  Surroundings& operator=(const Surroundings&) = delete;
  ~Surroundings();

  Message save(bool is_utf8) const;

  /// Throws for a relative path if this machine lacks the user's working directory.
  void check(const std::string& location) const;

 private:
  cli::SavedFiles files_;
  std::string missing_directory_;
};

}  // namespace vfarch::worker
