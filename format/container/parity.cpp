// The arithmetic of recovery data; parity.h defines the words. Each row of a stripe is a weighted sum of the stripe's
// sectors in GF(2^8), which ISA-L computes. Every parity section also carries the span's shape, a copy of its trailer,
// and a checksum of each sector of the stripe. So any one of them tells which sectors are damaged, and as many sound
// rows as there are damaged sectors give those back.

#include "format/container/parity.h"

#include <algorithm>

#include <isa-l/erasure_code.h>

namespace vfarch::format {
namespace {

/// The size of the field GF(256). Each column and each row of a stripe needs an element of its own.
constexpr std::uint32_t kFieldSize = 256;

constexpr std::size_t kDescriptorSize = 29 + kTrailerPayloadSize;
constexpr std::uint32_t kMinSectorSize = 512;
constexpr std::uint32_t kMaxSectorSize = 1U << 16;
constexpr std::uint64_t kMaxGroupBytes = 1U << 24;

/// A stripe may have this many rows however few its columns are.
constexpr std::uint32_t kFreeRows = 8;

// The writer's choices. Each section repeats about 1100 bytes of descriptor and checksums, which is 7% of the largest
// sector. The smallest sector and the fewest rows bring back any 4 KiB of even a tiny archive.
constexpr std::uint64_t kLargestSector = 16384;
constexpr std::uint64_t kSmallestSector = 4096;
constexpr std::uint32_t kFewestRows = 3;
constexpr std::uint64_t kSectorUnit = 64;

/// What the writer holds in memory is under twice this.
constexpr std::uint32_t kGroupBytes = 4U << 20;

using Bytes = std::vector<unsigned char>;
using Blocks = std::vector<unsigned char*>;

/// ISA-L takes non-const pointers even to data that it only reads.
unsigned char* block(const char* bytes) { return reinterpret_cast<unsigned char*>(const_cast<char*>(bytes)); }

/// The matrix is a Cauchy matrix, so every square part of it has an inverse.
unsigned char coefficient(std::uint32_t columns, std::uint32_t row, std::uint32_t column) {
  return gf_inv(static_cast<unsigned char>((columns + row) ^ column));
}

/// `matrix` has a row for each output and a column for each input.
void multiply(Bytes matrix, std::uint32_t size, Blocks inputs, Blocks outputs) {
  constexpr std::size_t kTableBytes = 32;
  Bytes tables(matrix.size() * kTableBytes);
  const auto columns = static_cast<int>(inputs.size());
  const auto rows = static_cast<int>(outputs.size());
  ec_init_tables(columns, rows, matrix.data(), tables.data());
  ec_encode_data(static_cast<int>(size), columns, rows, tables.data(), inputs.data(), outputs.data());
}

std::uint32_t sector_checksum(const ParitySpan& span, const char* sectors, std::uint32_t column) {
  return checksum({sectors + std::size_t{column} * span.sector_size, span.sector_size});
}

}  // namespace

std::string encode_rate(unsigned percent) { return {static_cast<char>(percent)}; }

unsigned decode_rate(std::string_view payload) {
  Fields fields(payload, "the rate of its parity");
  const unsigned percent = fields.take<std::uint8_t>();
  fields.expect_end();
  if (percent == 0 || percent > kMaxParityPercent) fields.fail("is out of range");
  return percent;
}

ParitySpan ParitySpan::choose(std::uint64_t start, std::uint64_t end, unsigned percent) {
  const std::uint64_t most_columns = kFieldSize * 100 / (100 + percent);
  const std::uint64_t stripes = divide_up(end - start, most_columns * kLargestSector);
  const std::uint64_t sector = divide_up(end - start, stripes * most_columns * kSectorUnit) * kSectorUnit;
  ParitySpan span{.start = start,
                  .end = end,
                  .sector_size = static_cast<std::uint32_t>(std::max(sector, kSmallestSector)),
                  .stripes = static_cast<std::uint32_t>(stripes)};
  span.rows = std::max(kFewestRows, (span.columns() * percent + 50) / 100);
  span.group_size = std::min(span.stripes, kGroupBytes / (span.rows * span.sector_size));
  return span;
}

ParitySpan ParitySpan::decode(const Frame& frame, std::uint64_t offset, std::string_view payload) {
  Fields fields(payload, "a parity section");
  ParitySpan span{.start = fields.take<std::uint64_t>(),
                  .end = fields.take<std::uint64_t>(),
                  .sector_size = fields.take<std::uint32_t>(),
                  .stripes = fields.take<std::uint32_t>(),
                  .group_size = fields.take<std::uint32_t>(),
                  .rows = fields.take<std::uint8_t>(),
                  .generation = frame.generation,
                  .trailer = std::string(fields.bytes(kTrailerPayloadSize))};
  if (span.start >= span.end || span.end > offset) fields.fail("protects bytes that are not before it");
  if (span.sector_size < kMinSectorSize || span.sector_size > kMaxSectorSize) fields.fail("has a wrong sector size");
  const std::uint64_t sectors = divide_up(span.end - span.start, span.sector_size);
  if (span.stripes == 0 || span.stripes > sectors || span.rows == 0 ||
      divide_up(sectors, span.stripes) + span.rows > kFieldSize || span.rows > std::max(kFreeRows, span.columns())) {
    fields.fail("has stripes of an impossible shape");
  }
  if (span.group_size == 0 || span.group_size > span.stripes ||
      std::uint64_t{span.group_size} * span.rows * span.sector_size > kMaxGroupBytes) {
    fields.fail("has a wrong group size");
  }
  if (frame.identity >= span.section_count() || span.section(frame.identity) != SectionRef{offset, frame.size}) {
    fields.fail("has the wrong place or size");
  }
  decode_trailer(span.trailer_section(), span.trailer_offset());
  return span;
}

std::uint32_t ParitySpan::columns() const {
  return static_cast<std::uint32_t>(divide_up(divide_up(end - start, sector_size), stripes));
}

std::pair<std::uint32_t, std::uint32_t> ParitySpan::group_of(std::uint32_t stripe) const {
  const std::uint32_t last_group = stripes / group_size - 1;
  const std::uint32_t group = std::min(stripe / group_size, last_group);
  return {group * group_size, group == last_group ? stripes : (group + 1) * group_size};
}

std::uint64_t ParitySpan::section_number(std::uint32_t stripe, std::uint32_t row) const {
  const auto [first, last] = group_of(stripe);
  return std::uint64_t{first} * rows + std::uint64_t{row} * (last - first) + (stripe - first);
}

SectionRef ParitySpan::section(std::uint64_t number) const {
  const auto size = static_cast<std::uint32_t>(kDescriptorSize + columns() * sizeof(std::uint32_t) + sector_size);
  return {end + number * (kFrameSize + size), size};
}

std::string ParitySpan::trailer_section() const {
  const Frame frame{kTrailerSection, generation, generation, kTrailerPayloadSize, checksum(trailer)};
  return encode_frame(frame, trailer_offset()) + trailer;
}

std::vector<std::string> encode_stripe(const ParitySpan& span, std::string_view sectors) {
  const std::uint32_t columns = span.columns();
  std::string payload;
  put<std::uint64_t>(payload, span.start);
  put<std::uint64_t>(payload, span.end);
  for (const std::uint32_t field : {span.sector_size, span.stripes, span.group_size})
    put<std::uint32_t>(payload, field);
  put<std::uint8_t>(payload, span.rows);
  payload += span.trailer;
  Blocks inputs;
  for (std::uint32_t column = 0; column < columns; ++column) {
    put<std::uint32_t>(payload, sector_checksum(span, sectors.data(), column));
    inputs.push_back(block(&sectors[std::size_t{column} * span.sector_size]));
  }
  const std::size_t parity_start = payload.size();
  payload.resize(parity_start + span.sector_size);

  std::vector<std::string> payloads(span.rows, payload);
  Bytes matrix;
  Blocks outputs;
  for (std::uint32_t row = 0; row < span.rows; ++row) {
    for (std::uint32_t column = 0; column < columns; ++column) matrix.push_back(coefficient(columns, row, column));
    outputs.push_back(block(&payloads[row][parity_start]));
  }
  multiply(std::move(matrix), span.sector_size, std::move(inputs), std::move(outputs));
  return payloads;
}

std::optional<std::vector<std::uint32_t>> mend_stripe(const ParitySpan& span, std::span<char> sectors,
                                                      std::span<const std::string> payloads) {
  std::vector<std::uint32_t> rows;
  for (std::uint32_t row = 0; row < span.rows; ++row) {
    if (!payloads[row].empty()) rows.push_back(row);
  }
  std::vector<std::uint32_t> lost;
  if (rows.empty()) return lost;
  const std::uint32_t columns = span.columns();
  const auto sector = [&](std::uint32_t column) { return block(&sectors[std::size_t{column} * span.sector_size]); };
  const auto is_intact = [&](std::uint32_t column) {
    return sector_checksum(span, sectors.data(), column) ==
           load<std::uint32_t>(&payloads[rows[0]][kDescriptorSize + column * sizeof(std::uint32_t)]);
  };
  std::vector<std::uint32_t> kept;
  for (std::uint32_t column = 0; column < columns; ++column) (is_intact(column) ? kept : lost).push_back(column);
  if (lost.empty()) return lost;
  if (lost.size() > rows.size()) return std::nullopt;
  rows.resize(lost.size());

  // A parity row is a weighted sum of all sectors. Taking out the terms of the sound sectors leaves an equation in the
  // lost ones alone, and as many rows as lost sectors can be solved for them.
  std::string sums(lost.size() * span.sector_size, '\0');
  Blocks inputs;
  Blocks remainders;
  Blocks outputs;
  Bytes matrix;
  Bytes square;
  for (const std::uint32_t column : kept) inputs.push_back(sector(column));
  for (const std::uint32_t row : rows) {
    inputs.push_back(block(&payloads[row][payloads[row].size() - span.sector_size]));
    remainders.push_back(block(&sums[remainders.size() * span.sector_size]));
    for (const std::uint32_t column : kept) matrix.push_back(coefficient(columns, row, column));
    for (const std::uint32_t other : rows) matrix.push_back(other == row ? 1 : 0);
    for (const std::uint32_t column : lost) square.push_back(coefficient(columns, row, column));
  }
  for (const std::uint32_t column : lost) outputs.push_back(sector(column));
  multiply(std::move(matrix), span.sector_size, std::move(inputs), remainders);
  Bytes inverse(square.size());
  gf_invert_matrix(square.data(), inverse.data(), static_cast<int>(lost.size()));
  multiply(std::move(inverse), span.sector_size, std::move(remainders), std::move(outputs));
  if (!std::ranges::all_of(lost, is_intact)) return std::nullopt;
  return lost;
}

}  // namespace vfarch::format
