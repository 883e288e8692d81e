#pragma once

#include <string_view>

#include "grammar/compact/alphabet.h"
#include "grammar/compact/parse.h"

namespace vfarch::grammar {

/// Parses `text` into its longest symbols, and replaces runs of them by copies where that is cheaper. It is several
/// times as quick as parse_with_copies(), and its result up to a tenth larger.
Parse copy_greedily(std::string_view text, const Alphabet& alphabet);

}  // namespace vfarch::grammar
