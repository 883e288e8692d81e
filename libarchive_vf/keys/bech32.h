#pragma once

// Bech32 (BIP 173), in which age writes its keys. `prefix` includes the separating "1", and its case is that of the
// text.

#include <cstddef>
#include <span>
#include <string_view>

namespace vfarch::keys {

constexpr std::size_t bech32_size(std::string_view prefix, std::size_t bytes) {
  return prefix.size() + (bytes * 8 + 4) / 5 + 6;
}

/// `out` has bech32_size() characters.
void to_bech32(std::string_view prefix, std::string_view bytes, std::span<char> out);

/// Whether `text` has that prefix, its checksum, and just as many bytes as `out` takes.
bool from_bech32(std::string_view prefix, std::string_view text, std::span<char> out);

}  // namespace vfarch::keys
