#pragma once

// The part of a segment's head that only the compact coding has: its symbols, its boxes and the sizes of its pages.
//
// Symbols are sorted into *classes* by how often they are used. A class of b bits fills boxes of 2^b symbols each, so
// frequent symbols get short operands.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "format/base/pooled_array.h"
#include "format/segment/compact_page.h"
#include "format/segment/dictionary.h"

namespace vfarch::format {

inline constexpr std::uint32_t kMaxCompactRules = 1U << 15;
inline constexpr std::uint32_t kMaxCompactSymbols = 1U << 19;
inline constexpr unsigned kMaxClassBits = 19;

/// The most bytes in the phrases of all symbols together.
inline constexpr std::uint32_t kMaxSymbolText = 1U << 24;

/// The most bytes in a copy's phrase, and the most copies that lead from it to a symbol. They bound a short read's
/// work.
inline constexpr std::uint32_t kMaxCopyLength = 1024;
inline constexpr std::uint32_t kMaxCopyDepth = 32;

struct SymbolClass {
  unsigned bits = 0;
  std::vector<std::uint32_t> phrases;  ///< Of the dictionary, rising.
  std::vector<std::uint32_t> rules;    ///< Of the segment, counted from 0, rising.
};

/// A segment's text in the compact coding, less its rules.
struct CompactCode {
  std::vector<SymbolClass> classes;
  BoxTrees trees;
  std::vector<std::uint8_t> codewords;    ///< Each names a box of `classes` or `trees`.
  std::vector<std::uint32_t> operands;    ///< One for each codeword, within its box's width.
  std::vector<std::uint32_t> boundaries;  ///< Rising: the offset of each stride, and last the segment's length.
};

/// All that a compact segment is made from. Its imports and rules are those of a SegmentGrammar, but they only spell
/// out rules: no codeword names an import.
struct CompactGrammar {
  std::vector<std::uint32_t> imports;
  std::vector<std::uint32_t> rules;
  std::uint32_t stride = 0;
  CompactCode code;
};

/// Appends the head's part to `head`, and returns the body's pages.
std::vector<std::string> put_compact_code(std::string& head, const CompactCode& code);

/// Set in the span of a rule's phrase. Neither text is long enough to need the bit.
inline constexpr PhraseSpan kInRuleText = 1U << 31;

/// A view of the phrases of a segment's symbols, and of the empty entry after the last.
struct SymbolPhrases {
  const PhraseSpan* spans;
  std::array<const char*, 2> texts;  ///< The dictionary's, and the rules'.

  /// kMaxDictionaryPhrase bytes can be read from its start, and from each multiple of that within it.
  std::string_view operator[](std::uint32_t symbol) const {
    const PhraseSpan span = spans[symbol];
    return {texts[span >> 31] + span_offset(span & ~kInRuleText), span_length(span)};
  }
};

/// What put_compact_code() added to a head, checked and unpacked. Immutable.
class CompactHead {
 public:
  /// A segment's imports and rules, as SegmentHead::nodes() has them.
  struct Grammar {
    std::span<const PhraseSpan> imports;
    std::span<const std::uint32_t> rules;
  };

  /// `dictionary` must outlive this.
  CompactHead(Kernel kernel, Fields& in, std::uint32_t codeword_count, std::uint32_t body_size, Grammar grammar,
              const Dictionary& dictionary, Pool& pool);

  std::uint32_t symbol_count() const { return symbol_count_; }

  /// The entry of codeword 0.
  std::uint32_t first_codeword_entry() const { return symbol_count_ + 1; }

  SymbolPhrases phrases() const { return {spans_.get(), {dictionary_text_, rule_text_.data()}}; }

  /// The length of all symbols' phrases together.
  std::uint32_t symbol_text_size() const { return symbol_text_size_; }

  const BoxTable& boxes() const { return boxes_; }

  std::uint32_t page_count() const { return static_cast<std::uint32_t>(page_offsets_.size() - 1); }

  /// In the body. That of page_count() is the body's size.
  std::uint32_t page_offset(std::uint32_t page) const { return page_offsets_[page]; }

  /// The bytes that the classes take in the head.
  std::uint32_t classes_size() const { return classes_size_; }

  std::size_t memory_size() const;

 private:
  std::vector<PhraseSpan> spell_rules(Grammar grammar, const Dictionary& dictionary);
  void take_classes(Kernel kernel, Fields& in, std::span<const PhraseSpan> phrases, std::span<const PhraseSpan> rules,
                    Pool& pool);
  void take_page_sizes(Fields& in, std::uint32_t codeword_count, std::uint32_t body_size);

  std::uint32_t symbol_count_ = 0;
  std::uint32_t symbol_text_size_ = 0;
  std::uint32_t classes_size_ = 0;
  PooledArray<PhraseSpan> spans_;
  const char* dictionary_text_;
  std::string rule_text_;
  BoxTable boxes_;
  std::vector<std::uint32_t> page_offsets_;
};

}  // namespace vfarch::format
