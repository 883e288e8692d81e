#pragma once

#include <span>

#include "cli/options.h"
#include "vfarch/search.h"

namespace vfarch::commands {

/// What count, locate and qgrams share: ARCHIVE, one more operand, and paths.
struct Question {
  Question(cli::Syntax syntax, cli::Arguments arguments);

  Archive archive() const;
  const std::string& string() const;

  bool json = false;
  OpenOptions open;
  SearchScope scope{.warn = cli::warn};
  std::vector<std::string> operands;
};

/// A command line of vfarch count.
class CountRequest {
  // These come first, because parsing sets them.
  std::vector<std::string> lists_;
  bool null_ = false;

 public:
  explicit CountRequest(cli::Arguments arguments);

  /// For each string.
  void print(std::span<const std::uint64_t> counts) const;

  Question question;
  std::vector<std::string> strings;
};

}  // namespace vfarch::commands
