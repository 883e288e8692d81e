#include "format/filter/table_filter.h"

#include <algorithm>

#include "format/base/bytes.h"

namespace vfarch::format {
namespace {

/// A column at a time, so that the word before stays in a register.
template <class Word, bool kUndo>
void filter_columns(std::size_t columns, std::span<char> bytes) {
  const std::size_t words = bytes.size() / sizeof(Word);
  for (std::size_t column = 0; column < columns; ++column) {
    Word before = 0;
#pragma GCC unroll 4
    for (std::size_t i = column; i < words; i += columns) {
      const Word word = load<Word>(&bytes[i * sizeof(Word)]);
      const auto changed = static_cast<Word>(kUndo ? word + before : word - before);
      std::memcpy(&bytes[i * sizeof(Word)], &changed, sizeof changed);
      before = kUndo ? changed : word;
    }
  }
}

template <bool kUndo>
void filter_table(TableShape shape, std::span<char> bytes) {
  bytes = bytes.subspan(std::min<std::size_t>(shape.phase, bytes.size()));
  if (shape.word_size == 1) filter_columns<std::uint8_t, kUndo>(shape.columns, bytes);
  if (shape.word_size == 2) filter_columns<std::uint16_t, kUndo>(shape.columns, bytes);
  if (shape.word_size == 4) filter_columns<std::uint32_t, kUndo>(shape.columns, bytes);
}

}  // namespace

void apply_table_filter(TableShape shape, std::span<char> bytes) { filter_table<false>(shape, bytes); }
void undo_table_filter(TableShape shape, std::span<char> bytes) { filter_table<true>(shape, bytes); }

}  // namespace vfarch::format
