#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "format/filter/field_filter.h"

namespace vfarch::packing {

struct FoundFields {
  format::FieldFilter filter;
  std::uint32_t block_size = 0;
  double saving = 0;  ///< In bits for each byte of the text.
};

struct FieldEffort {
  std::uint32_t block_size = 0;   ///< The smallest, which is that of templates.
  bool has_large_blocks = false;  ///< For text that gains by them.
  bool is_thorough = false;       ///< Tries more rules, on more of the text.
};

/// Finds the filter of fields for each piece of a text in turn. It keeps to the filter of the piece before if it can,
/// so that the two share their phrases and one list of keys.
class FieldFinder {
 public:
  /// The size of a piece, unless the text ends sooner.
  static constexpr std::size_t kPieceSize = 256U << 10;

  explicit FieldFinder(const FieldEffort& effort) : effort_(effort) {}

  /// Nothing unless a trial shows that it does better than templates.
  const std::optional<FoundFields>& next(std::string_view piece);

 private:
  FieldEffort effort_;
  std::optional<FoundFields> found_;
  double share_ = 1;         ///< What that filter left of the packed size of the piece for which it was chosen.
  unsigned failures_ = 0;    ///< Searches in a row that found nothing.
  unsigned to_pass_ = 0;     ///< So many more pieces get no search, if they are like the last of those.
  double failed_share_ = 0;  ///< The share of its size to which that one packed.
};

}  // namespace vfarch::packing
