#pragma once

// The arrays of an SLP shard. They put the symbols in two orders:
//
// - A symbol's *number* is its place among the phrases read backwards, so the symbols that end with a string have
//   neighbouring numbers.
// - Its *rank* is its place among the phrases read forwards, so those that start with a string have neighbouring ranks.
//
// Rules stand in *columns*, by the rank of their right child. The boundaries between the symbols of the sequence stand
// in *rows*, in the order of the symbols that follow them, and each row holds the number of the symbol before it. That
// is a Burrows-Wheeler transform whose letters are phrases.

#include <cstdint>
#include <string_view>

#include "format/index/wavelet_matrix.h"
#include "search/self/slp_grammar.h"

namespace vfarch::search {

enum class Direction { forwards, backwards };

/// The first eight bytes of `phrase` in that direction as a big-endian number, filled up with `padding`.
std::uint64_t phrase_key(std::string_view phrase, Direction direction, std::uint8_t padding = 0);

void add_slp_layout(format::ArrayWriter& writer, SlpGrammar slp);

/// Reads what add_slp_layout() wrote. The members are in the order of the directory.
struct SlpLayout {
  /// Every so many symbols have a key, which shortens a binary search among the phrases.
  static constexpr std::uint32_t kKeyStep = 16;

  /// Every so many symbols of the sequence, a boundary has its position stored.
  static constexpr std::uint32_t kSampleStep = 32;

  /// The stored positions are found through a table with an entry for so many rows.
  static constexpr std::uint32_t kSampleRows = 256;

  struct Symbol {
    std::uint32_t length = 0;
    std::uint32_t left = 0;  ///< Or the byte, if the length is 1.
    std::uint32_t right = 0;
  };

  explicit SlpLayout(format::Directory& directory);

  /// Also the number of the separator. One more stands for the start of the text.
  std::uint32_t symbol_count() const { return static_cast<std::uint32_t>(symbols.size()); }

  Symbol symbol(std::uint64_t number) const {
    const std::uint64_t record = symbols[number];
    return {static_cast<std::uint8_t>(record), static_cast<std::uint16_t>(record >> 8),
            static_cast<std::uint16_t>(record >> 24)};
  }

  /// The row of the boundary one symbol further left, from where that symbol lies at the bottom of `rows`.
  std::uint32_t row_before(std::uint32_t number, std::uint32_t bottom) const {
    return static_cast<std::uint32_t>(row_shifts[number] + bottom - rows.size());
  }

  /// False if no phrase starts with `text`. That holds for most long strings, and this shows it with one look.
  bool may_start_a_phrase(std::string_view text) const;

  /// The grammar that was written, with its symbols in another order. It reads all of the shard.
  SlpGrammar grammar() const;

  format::PackedArray symbols;
  format::PackedArray by_rank;  ///< The number of each.
  format::PackedArray forward_keys;
  format::PackedArray backward_keys;
  format::FramedArray suffix_links;  ///< How many numbers back the longest symbol is that this one ends with, or 0.
  format::PackedArray byte_counts;
  format::FramedArray first_columns;  ///< By rank.
  format::PackedArray column_rules;
  format::PackedArray column_lefts;
  format::FramedArray column_uses;  ///< How often the rule's phrase is derived from it in the text.
  format::FramedArray first_rows;   ///< By rank.
  format::WaveletMatrix rows;
  format::PackedArray row_shifts;
  format::FramedArray first_samples;
  format::PackedArray samples;          ///< A position, above the low eight bits of its row.
  format::PackedArray longest_phrases;  ///< By a hash of a forward key.
};

}  // namespace vfarch::search
