#pragma once

// A *segment* is a piece of the content stream that is compressed by itself. Its *head* holds all that a reader needs
// before it can decode any byte, and is read whole. Its *body* holds the codewords, and is read a page at a time.

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/base/bytes.h"
#include "format/base/kernel.h"
#include "format/base/pooled_array.h"
#include "format/container/features.h"
#include "format/filter/filter.h"
#include "format/segment/boundary_index.h"
#include "format/segment/compact_code.h"
#include "format/segment/dictionary.h"

namespace vfarch::format {

inline constexpr std::uint32_t kMaxSegmentLength = 1U << 24;
inline constexpr std::uint32_t kMaxHeadSize = 1U << 23;
inline constexpr unsigned kMaxWidth = 16;
inline constexpr std::uint32_t kMaxPhrase = 255;
inline constexpr std::uint32_t kMaxStride = 256;

/// The unit in which a segment's body is fetched and verified.
inline constexpr std::uint32_t kBodyPageSize = 4096;

/// A symbol of one segment's alphabet: first its imports, then its rules.
using LocalSymbol = std::uint16_t;

/// A rule's two children: the left in the low half.
using RulePair = std::uint32_t;

constexpr RulePair rule_pair(std::uint32_t left, std::uint32_t right) { return left | right << 16; }
constexpr LocalSymbol left_child(RulePair pair) { return static_cast<LocalSymbol>(pair); }
constexpr LocalSymbol right_child(RulePair pair) { return static_cast<LocalSymbol>(pair >> 16); }

/// What every builder's grammar becomes before it is written.
struct SegmentGrammar {
  std::vector<std::uint32_t> imports;  ///< Phrases of the dictionary, rising.
  std::vector<RulePair> rules;         ///< Children come before their rule, and the larger child never falls.
  std::vector<LocalSymbol> codewords;
};

/// The fixed fields at the start of a segment.
struct SegmentFields {
  std::uint32_t length = 0;  ///< Bytes of content.
  unsigned width = 0;        ///< Bits in a codeword; 0 for a stored segment, which has none of the fields below.
  SegmentFilter filter = SegmentFilter::none;
  std::uint32_t stride = 0;
  std::uint32_t dictionary = 0;  ///< 0 for none.
  std::uint32_t codeword_count = 0;
  std::uint32_t import_count = 0;
  std::uint32_t rule_count = 0;
  std::uint32_t compact_body_size = 0;  ///< 0 unless the segment has the compact coding.

  bool stored() const { return width == 0; }
  bool compact() const { return compact_body_size != 0; }
  bool has_fixed_width() const { return !stored() && !compact(); }
  std::uint32_t symbol_count() const { return import_count + rule_count; }

  std::uint32_t body_size() const {
    if (compact()) return compact_body_size;
    return stored() ? length : static_cast<std::uint32_t>(divide_up(std::uint64_t{codeword_count} * width, 8));
  }
};

/// A segment section's payload: the head, and then the body.
struct EncodedSegment {
  std::string payload;
  std::uint32_t head_size = 0;
};

EncodedSegment encode_stored_segment(std::string_view content);

/// `number` is the dictionary's in the archive. Throws if the grammar breaks a limit of the format.
EncodedSegment encode_segment(const SegmentGrammar& grammar, const Dictionary& dictionary, std::uint32_t number,
                              std::uint32_t stride, const Filter& filter);

/// The same for the compact coding. The filter must not be the one for x86 calls.
EncodedSegment encode_segment(const CompactGrammar& grammar, std::uint32_t number, const Filter& filter);

/// Verifies a head's checksum, and reads enough of it to name its dictionary.
SegmentFields decode_segment_fields(std::string_view head);

/// What a reader must know to read the segment that has this head.
Features segment_features(std::string_view head);

/// Gives a segment that is not stored the number that its dictionary has in another archive.
void renumber_dictionary(EncodedSegment& segment, std::uint32_t number);

/// A segment's head, checked and unpacked. Immutable.
class SegmentHead {
 public:
  /// Bytes in the archive.
  struct PartSizes {
    std::uint32_t imports = 0;
    std::uint32_t rules = 0;
    std::uint32_t index = 0;
  };

  /// `fields` came from `head`. `imports`, if given, gets each import's number in the dictionary.
  SegmentHead(Kernel kernel, std::string_view head, const SegmentFields& fields, std::uint64_t content_offset,
              const Dictionary& dictionary, Pool& pool, std::vector<std::uint32_t>* imports);

  const SegmentFields& fields() const { return fields_; }
  const Filter& filter() const { return filter_; }

  /// For each symbol: an import's PhraseSpan in the dictionary, or a RulePair.
  const std::uint32_t* nodes() const { return nodes_.get(); }

  /// For each symbol, the length of its phrase.
  const std::uint8_t* lengths() const { return lengths_.get(); }

  /// Null unless the segment has the compact coding.
  const CompactHead* compact() const { return compact_.get(); }

  const BoundaryIndex& index() const { return index_; }
  const PartSizes& part_sizes() const { return part_sizes_; }

  bool page_is_intact(std::uint32_t page, std::string_view bytes) const {
    return checksum(bytes) == page_checksums_[page];
  }

  /// The bytes of the body, as [first, last), that hold the codewords [first, last).
  std::pair<std::uint32_t, std::uint32_t> body_range(std::uint32_t first, std::uint32_t last) const {
    return {first * fields_.width / 8, (last * fields_.width + 7) / 8};
  }

  /// Fills `out` with the codewords from number `first` on, and checks that each is in the alphabet.
  /// `bytes` are those of body_range() for them.
  void unpack_codewords(Kernel kernel, const char* bytes, std::uint32_t first, std::span<LocalSymbol> out) const;

  std::size_t memory_size() const;

 private:
  void take_imports(Kernel kernel, Fields& fields, const Dictionary& dictionary, std::vector<std::uint32_t>* numbers);
  void take_rules(Kernel kernel, Fields& fields);

  SegmentFields fields_;
  PooledArray<std::uint32_t> nodes_;
  PooledArray<std::uint8_t> lengths_;
  BoundaryIndex index_;
  std::unique_ptr<const CompactHead> compact_;
  std::vector<std::uint32_t> page_checksums_;
  PartSizes part_sizes_;
  Filter filter_;
};

/// What a reader throws when the codewords of a stride do not fill it exactly.
[[noreturn]] void index_disagrees();

}  // namespace vfarch::format
