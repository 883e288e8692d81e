#pragma once

// The manifest of a self-index: which shards make it up, and how their counts add up. spec/self-index.md has the words.

#include <array>
#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"

namespace vfarch::format {

inline constexpr SectionType kManifestSection = section_type("self");
inline constexpr SectionType kShardSection = section_type("shrd");

/// The identity of a manifest, which decides the layout of its shards.
enum class ShardMethod : std::uint8_t { slp = 0, esp = 1 };
inline constexpr std::array kShardMethods{ShardMethod::slp, ShardMethod::esp};

inline constexpr std::size_t kMaxManifestSize = 64U << 20;

/// Bounds a shard's text, separators included.
inline constexpr std::uint32_t kMaxShardText = 128U << 20;

/// Bounds the magnitude of a shard's weight and the names of a content.
inline constexpr std::int64_t kMaxWeight = std::int64_t{1} << 48;

/// Bytes of a content that a shard holds in one piece.
struct Span {
  std::uint64_t content = 0;
  std::uint64_t offset = 0;
  std::uint32_t length = 0;

  std::uint64_t end() const { return offset + length; }

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const Span&) const = default;
};

struct ShardEntry {
  std::uint64_t identity = 0;
  SectionRef ref;
  std::uint32_t text_size = 0;
  std::int64_t weight = 0;  ///< How often each occurrence in it counts. A negative one takes back another shard's.

  bool operator==(const ShardEntry&) const = default;
};

/// A content that the shards do not hold as one span. Its spans may be those of other contents that have the same bytes
/// at the same offsets. What lies between them is holes and periodic extents.
struct CutContent {
  std::uint64_t content = 0;
  std::int64_t names = 0;  ///< The number of paths that lead to it.
  std::vector<Span> spans;

  bool operator==(const CutContent&) const = default;
};

struct Manifest {
  SectionRef catalog;  ///< The one whose files it describes.
  std::vector<ShardEntry> shards;
  std::vector<CutContent> cuts;

  bool operator==(const Manifest&) const = default;

  std::string encode() const;
  static Manifest decode(std::string_view payload);
};

}  // namespace vfarch::format
