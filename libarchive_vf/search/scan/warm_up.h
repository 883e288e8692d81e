#pragma once

#include <thread>

#include "read/reader.h"
#include "search/scan/phrase_automaton.h"
#include "vfarch/search.h"

namespace vfarch::search {

/// Listing the files of a whole archive is one thread's work. Meanwhile another loads what will be needed next: the
/// tables of contents and extents, the dictionaries, and their steps if there is an automaton. It goes
/// on until it is told to stop, and leaves faults for the search to meet.
std::jthread warm_up(const read::Reader& reader, const SearchScope& scope, const PhraseAutomaton* automaton);

}  // namespace vfarch::search
