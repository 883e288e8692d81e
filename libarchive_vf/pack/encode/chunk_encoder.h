#pragma once

#include <string>
#include <vector>

#include "format/catalog/records.h"
#include "format/segment/segment.h"
#include "grammar/methods/left_tall.h"
#include "grammar/phrase_book.h"
#include "pack/plan/pack_plan.h"

namespace vfarch::packing {

/// A dictionary of the archive that is being written. Immutable.
struct SharedDictionary {
  std::uint32_t number = 0;  ///< 0 for the single bytes alone.
  grammar::PhraseBook book;
  std::string payload;              ///< Of its section. Empty if the archive had it before.
  grammar::LeftTallBook left_tall;  ///< For that method alone: the rules that the phrases come from.
};

struct PackedSegment {
  format::SegmentRecord record;  ///< Without its places in the archive and the content stream.
  format::EncodedSegment encoded;
  bool uses_dictionary = false;
};

/// The segments for `chunk`, which starts at `content_offset`. It depends on nothing else, so any thread may do it.
std::vector<PackedSegment> encode_chunk(std::string_view chunk, std::uint64_t content_offset,
                                        const SharedDictionary& dictionary, const PackPlan& plan);

}  // namespace vfarch::packing
