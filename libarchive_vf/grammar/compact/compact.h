#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "format/segment/compact_code.h"
#include "grammar/compact/parse.h"
#include "grammar/phrase_book.h"

namespace vfarch::grammar {

/// One segment for all of `text`, or nothing if that would take more codewords than a segment holds. `stride` is the
/// boundary index's, or 0 to choose one. It adds kParseSlack bytes to the text.
std::optional<format::CompactGrammar> build_compact(std::string text, const PhraseBook& book, CompactEffort effort,
                                                    std::uint32_t stride);

}  // namespace vfarch::grammar
