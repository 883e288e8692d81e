#pragma once

// Improves a segment's grammar by parsing its text again (the minimal grammar parsing of Carrascosa, Coste, Gallé and
// Infante-Lopez).
//
// Re-Pair finds good phrases, but it chooses greedily, so it seldom covers the text with as few of them as it could. A
// *reparse* keeps the phrases and forgets where they were used. It takes each position in the text as a node and each
// occurrence of a phrase as an edge, and finds the cheapest path from start to end. The phrases are the *shared* ones
// of the dictionary, and the *local* ones: the segment's own rules that are used more than once. An edge costs one
// codeword plus a share of the cost of defining its phrase, so rare phrases lose their uses. Each local phrase that is
// still needed is parsed into shorter ones in the same way. Phrases that fell out of use leave room in the alphabet,
// which Re-Pair then fills with new rules.

#include "grammar/blocked.h"
#include "grammar/phrase_matcher.h"

namespace vfarch::grammar {

/// Reparses `text` settings.reparses times, each time from the last result, and leaves the smallest grammar in
/// `grammar`. `bits` is the size of the grammar passed in, from apply_stop_rule(). `matcher` was built from the book's
/// trie.
void reparse(Grammar& grammar, std::uint64_t bits, std::string_view text, const PhraseBook& book,
             const PhraseMatcher& matcher, const BlockedSettings& settings);

}  // namespace vfarch::grammar
