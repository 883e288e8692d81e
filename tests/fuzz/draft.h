#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "format/catalog/page.h"

namespace vfarch::fuzz {

// A draft is an archive without what would stop a mutation short: checksums, compression, sizes and offsets.
// Sealing adds them all, so the reader under test is the one that users get.

/// The pieces of an input lie between marks, so that one can grow without moving the fields of another.
std::vector<std::string_view> split(std::string_view input);
std::string join(const std::vector<std::string>& pieces);

/// A zstd frame that stores `bytes`.
std::string zstd_frame(std::string_view bytes);

/// Where in a frame its two checksums are.
inline constexpr std::size_t kFrameChecksums = 20;

/// The places where a reader may look for a frame, whether or not one is there.
std::vector<std::size_t> frames_of(const std::string& archive);

// These two fill in checksums that are zero.
void fill_checksum(std::string& archive, std::size_t at, std::string_view covered);
void seal_frame(std::string& archive, std::size_t offset);

/// A segment's draft is the length of its head as a u32, the head without its size and checksums, and the body.
std::string draft_segment(std::string_view payload);
std::string seal_segment(std::string_view draft);

/// A section's draft is its type, its identity and its payload. A reference in it has the size 0, and as its offset
/// the number of an earlier section, from 1. Any other reference is sealed as it is.
class Draft {
 public:
  struct Row {
    std::vector<std::uint64_t> numbers;
    std::vector<std::string> texts;
  };

  /// Both return the number of the section: for a table its root's, or 0 if it is empty.
  std::uint64_t add(format::SectionType type, std::uint64_t identity, std::string_view payload);
  std::uint64_t add_table(const format::Schema& schema, std::vector<Row> rows, std::size_t rows_per_page);

  std::string seal() const;

  std::vector<std::string> sections;
};

}  // namespace vfarch::fuzz
