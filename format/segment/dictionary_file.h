#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "format/container/container.h"
#include "format/segment/dictionary.h"

namespace vfarch::format {

/// No valid dictionary file is longer.
inline constexpr std::size_t kMaxDictionaryFileSize = 24 + kMaxCompressedSize + 8 * std::size_t{kMaxDictionarySize};

/// What `vfarch train` writes: the same sample as phrases for most methods, and as rules for left-tall Re-Pair.
struct DictionaryFile {
  Dictionary phrases;
  /// Rule i is the symbol 256 + i. They are left-tall, and none is longer than kMaxDictionaryPhrase.
  std::vector<std::pair<std::uint32_t, std::uint32_t>> rules;

  std::string encode(int zstd_level) const;

  /// Throws invalid_argument for another kind of file, unsupported or damaged.
  static DictionaryFile decode(std::string_view bytes);
};

}  // namespace vfarch::format
