#pragma once

#include "grammar/blocked.h"
#include "grammar/phrase_matcher.h"

namespace vfarch::grammar {

/// Makes the grammar of `text` smaller than its `bits`, if it can, settings.reparses times over. Re-Pair's choices are
/// greedy, so each time the text and the phrases that it uses are parsed again by shortest paths, with all shared and
/// local phrases (Carrascosa, Coste, Gallé and Infante-Lopez's minimal grammar parsing). Phrases that fall out of use
/// make room in the alphabet, and Re-Pair fills it. `matcher` is of the book's trie.
void reparse(Grammar& grammar, std::uint64_t bits, std::string_view text, const PhraseBook& book,
             const PhraseMatcher& matcher, const BlockedSettings& settings);

}  // namespace vfarch::grammar
