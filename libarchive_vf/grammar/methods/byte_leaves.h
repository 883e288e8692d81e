#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "grammar/grammar.h"

namespace vfarch::grammar {

/// The leaf lengths of a grammar without a dictionary.
inline constexpr auto kByteLengths = [] {
  std::array<std::uint8_t, kByteLeaves> lengths{};
  lengths.fill(1);
  return lengths;
}();

inline std::vector<Symbol> byte_leaves(std::string_view text) {
  const auto* bytes = reinterpret_cast<const unsigned char*>(text.data());
  return {bytes, bytes + text.size()};
}

}  // namespace vfarch::grammar
