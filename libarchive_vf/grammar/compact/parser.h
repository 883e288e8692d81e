#pragma once

#include <string_view>

#include "grammar/compact/parse.h"
#include "grammar/compact/prices.h"
#include "grammar/phrase_trie.h"

namespace vfarch::grammar {

/// A cheap parse of `text` into the phrases of `trie` and copies. `token_count` is about how many tokens it will have,
/// and `earlier` counts those of an earlier parse, if there was one. kParseSlack bytes must follow the text.
Parse parse_with_copies(std::string_view text, const PhraseTrie& trie, Prices& prices, std::uint32_t token_count,
                        const CopyTally& earlier, const ParseEffort& effort);

}  // namespace vfarch::grammar
