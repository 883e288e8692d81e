#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/container.h"

namespace vfarch::format {

// Reed-Solomon recovery data, as spec/parity.md defines it.

inline constexpr SectionType kRateSection = section_type("rate");
inline constexpr SectionType kParitySection = section_type("prty");

inline constexpr unsigned kMaxParityPercent = 100;
inline constexpr std::size_t kRateSize = 1;

/// Bounds the payload of a parity section.
inline constexpr std::size_t kMaxParitySize = 1U << 17;

std::string encode_rate(unsigned percent);
unsigned decode_rate(std::string_view payload);

/// A *span*: the bytes [start, end) of an archive, which the parity sections and the trailer after them protect. The
/// bytes are cut into *sectors*, and sector i belongs to *stripe* i mod `stripes`. Each stripe is one Reed-Solomon
/// code, so a long stretch of damage takes only a few sectors from each. A stripe's sectors are its *columns*, and its
/// parity sections its *rows*.
struct ParitySpan {
  std::uint64_t start = 0;
  std::uint64_t end = 0;
  std::uint32_t sector_size = 0;
  std::uint32_t stripes = 0;
  std::uint32_t group_size = 0;  ///< Stripes whose sections are interleaved.
  std::uint32_t rows = 0;        ///< Parity sections for each stripe.
  std::uint32_t generation = 0;
  std::string trailer;  ///< Its payload.

  /// The shape that adds about `percent` to the bytes. The caller fills in the generation and the trailer.
  static ParitySpan choose(std::uint64_t start, std::uint64_t end, unsigned percent);

  /// From the verified payload of the parity section at `offset`.
  static ParitySpan decode(const Frame& frame, std::uint64_t offset, std::string_view payload);

  /// Sectors in each stripe, of which those past the end are zeros.
  std::uint32_t columns() const;
  std::size_t stripe_size() const { return std::size_t{columns()} * sector_size; }
  std::uint64_t sector_offset(std::uint32_t stripe, std::uint32_t column) const {
    return start + (std::uint64_t{column} * stripes + stripe) * sector_size;
  }

  /// The stripes [first, last) of the group that holds `stripe`.
  std::pair<std::uint32_t, std::uint32_t> group_of(std::uint32_t stripe) const;

  std::uint64_t section_number(std::uint32_t stripe, std::uint32_t row) const;
  std::uint64_t section_count() const { return std::uint64_t{stripes} * rows; }
  SectionRef section(std::uint64_t number) const;
  std::uint64_t trailer_offset() const { return section(section_count()).offset; }

  /// With its frame.
  std::string trailer_section() const;

  bool operator==(const ParitySpan&) const = default;
};

/// The payloads of a stripe's parity sections, row by row. `sectors` are the stripe's, end to end.
std::vector<std::string> encode_stripe(const ParitySpan& span, std::string_view sectors);

/// Restores the sectors that fail their checksums, and returns their columns, or nothing if there are too many.
/// `payloads` has one for each row: verified and of this span, or empty. If all are empty, no sector counts as failing.
std::optional<std::vector<std::uint32_t>> mend_stripe(const ParitySpan& span, std::span<char> sectors,
                                                      std::span<const std::string> payloads);

}  // namespace vfarch::format
