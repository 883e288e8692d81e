#pragma once

#include <span>

#include "format/segment/compact_code.h"
#include "grammar/compact/parse.h"
#include "grammar/grammar.h"

namespace vfarch::grammar {

/// Chooses the boxes that make the tokens' operands shortest, and codes the tokens by them. The boundaries are left
/// empty. Symbols from `leaf_count` on are rules, numbered as the segment stores them.
format::CompactCode code_tokens(std::span<const Token> tokens, Symbol leaf_count, Symbol symbol_count);

}  // namespace vfarch::grammar
