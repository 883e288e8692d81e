#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "grammar/compact/parse.h"

namespace vfarch::grammar {

/// A copy can only start and end at a *cut*, where two tokens of its source meet, and a parse does not know which cuts
/// later text will want. The parse before it does. This gives each offset of `text`, and its end, a Price for what a
/// cut there would have saved the copies of `parse`. None is as high as a codeword's.
std::vector<std::uint8_t> reward_cuts(std::string_view text, const Parse& parse);

}  // namespace vfarch::grammar
