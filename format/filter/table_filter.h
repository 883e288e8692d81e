#pragma once

#include <cstdint>
#include <span>

namespace vfarch::format {

// In a table of addresses or offsets no record repeats, but the steps from one record to the next do. The filter
// replaces each word by its difference from the same word of the record before.

struct TableShape {
  std::uint8_t word_size = 0;  ///< In bytes: 1, 2 or 4.
  std::uint8_t columns = 0;    ///< Words in a record, at least 1.
  std::uint8_t phase = 0;      ///< Bytes before a block's first word: less than a word.

  bool is_valid() const {
    return (word_size == 1 || word_size == 2 || word_size == 4) && columns != 0 && phase < word_size;
  }

  bool operator==(const TableShape&) const = default;
};

/// `bytes` are a block or its start. A word that they hold only in part is left alone.
void apply_table_filter(TableShape shape, std::span<char> bytes);
void undo_table_filter(TableShape shape, std::span<char> bytes);

}  // namespace vfarch::format
