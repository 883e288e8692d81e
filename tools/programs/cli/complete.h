#pragma once

#include <string_view>
#include <vector>

#include "cli/options.h"

/// The programs' half of shell completion. The scripts in tools/packaging/share run `PROGRAM --complete WORD...`, with
/// the words up to the cursor and without their quoting. The answer is a list of fields, each ended by a NUL:
///
/// 1. What is wanted: "words" or "paths", which follow; "files", "directories", "archives", "users" or "groups", which
///    the shell finds; or "nothing".
/// 2. The start of the last word that is not part of it, such as "--output=" or "dir/".
/// 3. Each candidate, and then its description. One that ends in '/' or '=' is not a whole word yet.
///
/// This is private to the programs and scripts of one version.
namespace vfarch::cli {

inline constexpr std::string_view kCompleteOption = "--complete";

struct Candidate {
  std::string text;
  std::string_view description = {};
};

/// Answers with those of `words` that start with `typed`.
void offer_words(const std::vector<Candidate>& words, std::string_view typed, std::string_view lead = "");

/// Answers for the last of `arguments`, whose first is not looked at. The placeholders in `syntax` say what is wanted.
void complete(const Syntax& syntax, Arguments arguments);

}  // namespace vfarch::cli
