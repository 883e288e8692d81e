#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/options.h"
#include "request.h"

namespace vfarch::cli {

struct Glob {
  std::string text;
  bool includes;
};

/// The options that mean something only together.
struct GrepChoices {
  bool has_patterns = false;
  char syntax = 0;  ///< The letter of -E, -F, -G or -P.
  bool count = false;
  bool quiet = false;
  bool color = false;
  bool bare_color = false;
  std::optional<std::uint64_t> before;
  std::optional<std::uint64_t> after;
  std::optional<std::uint64_t> context;
  std::optional<std::string> group_separator = "--";
  std::vector<Glob> file_globs;
  std::vector<Glob> directory_globs;
};

/// The rows for the digits of -NUM do nothing, because a number's digits must be seen together.
std::vector<Option> grep_option_table(GrepRequest& request, GrepChoices& choices);

bool is_color_choice(std::string_view word);

}  // namespace vfarch::cli
