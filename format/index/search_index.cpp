// The bytes of the search index. A filter is a Bloom filter with one hash, sliced by bits: each key has a row with a
// bit for each of up to 64 segments, so one small page answers for all of them. Each page has its own checksum, since a
// search reads only a few. Seams and joins are lists of differences.

#include "format/index/search_index.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace vfarch::format {
namespace {

constexpr unsigned kHashBits = 21;
constexpr std::uint32_t kLeadKeys = 256 - kFirstLeadByte;
constexpr std::uint32_t kKeyCount = kLeadKeys + (1U << kHashBits);

constexpr std::uint32_t kBytesBeforeChecksum = kFilterPageSize - 4;
constexpr std::uint32_t kMinPages = 2;  // A single page might have room for nothing but the lead bytes' rows.
constexpr std::uint32_t kMaxPages = 1U << 15;

constexpr std::size_t kMaxSeamSize = 10 + 10 + 2 * kSeamReach;

constexpr std::array<std::uint8_t, 256> kLowerCase = [] {
  std::array<std::uint8_t, 256> table{};
  for (unsigned byte = 0; byte < 256; ++byte) {
    table[byte] = static_cast<std::uint8_t>(byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte);
  }
  return table;
}();

/// The gram that ends with `byte` and follows `gram`, as a big-endian number.
std::uint64_t roll(std::uint64_t gram, char byte) {
  return (gram << 8 | kLowerCase[static_cast<unsigned char>(byte)]) & ((std::uint64_t{1} << 8 * kGramSize) - 1);
}

std::uint32_t key_of(std::uint64_t gram) {
  return kLeadKeys + static_cast<std::uint32_t>(gram * 0x9e3779b97f4a7c15 >> (64 - kHashBits));
}

struct RowPlace {
  std::uint32_t page;
  std::uint32_t bit;
};

RowPlace place_of(const FilterShape& shape, std::uint32_t key) {
  const std::uint32_t rows_per_page = kBytesBeforeChecksum * 8 / shape.segment_count;
  const std::uint64_t hashed_rows = std::uint64_t{rows_per_page} * shape.page_count - kLeadKeys;
  const auto row =
      key < kLeadKeys ? key : kLeadKeys + static_cast<std::uint32_t>((key - kLeadKeys) * hashed_rows >> kHashBits);
  return {row / rows_per_page, row % rows_per_page * shape.segment_count};
}

bool is_intact(std::string_view page, std::uint32_t number) {
  return checksum(page.substr(0, kBytesBeforeChecksum), number) == load<std::uint32_t>(&page[kBytesBeforeChecksum]);
}

}  // namespace

GramKey lead_byte_key(unsigned byte) { return GramKey{byte - kFirstLeadByte}; }

GramKey gram_key(std::string_view gram) {
  std::uint64_t value = 0;
  for (const char byte : gram) value = roll(value, byte);
  return GramKey{key_of(value)};
}

std::vector<std::uint64_t> segment_keys(std::string_view content) {
  std::vector<std::uint64_t> keys(kKeyCount / 64);
  const auto set = [bits = keys.data()](std::uint32_t key) { bits[key / 64] |= std::uint64_t{1} << key % 64; };
  std::uint64_t gram = 0;
  for (std::size_t i = 0; i < content.size(); ++i) {
    gram = roll(gram, content[i]);
    if (i + 1 >= kGramSize) set(key_of(gram));
    if (const auto byte = static_cast<unsigned char>(content[i]); byte >= kFirstLeadByte) set(byte - kFirstLeadByte);
  }
  return keys;
}

FilterShape FilterShape::for_size(std::uint64_t content_end, std::size_t segment_count, std::uint64_t size) {
  const std::uint64_t enough = (segment_count << kHashBits) / 8 / kBytesBeforeChecksum;
  return {content_end, static_cast<std::uint32_t>(segment_count),
          static_cast<std::uint32_t>(std::clamp<std::uint64_t>(size / kFilterPageSize, kMinPages, enough))};
}

FilterShape FilterShape::decode(std::string_view header, std::uint32_t payload_size) {
  Fields in(header, "a filter of the search index");
  FilterShape shape;
  shape.content_end = in.take<std::uint64_t>();
  shape.segment_count = in.take<std::uint8_t>();
  if (in.take<std::uint32_t>() != checksum(header.substr(0, kFilterHeaderSize - 4))) in.fail("fails its checksum");
  if (shape.segment_count == 0 || shape.segment_count > kMaxFilterSegments) in.fail("has a wrong count of segments");
  shape.page_count = payload_size / kFilterPageSize;
  if (payload_size % kFilterPageSize != kFilterHeaderSize || shape.page_count < kMinPages ||
      shape.page_count > kMaxPages) {
    in.fail("has a wrong size");
  }
  return shape;
}

std::uint32_t FilterShape::page_offset(GramKey key) const {
  return static_cast<std::uint32_t>(kFilterHeaderSize +
                                    place_of(*this, static_cast<std::uint32_t>(key)).page * kFilterPageSize);
}

bool FilterShape::page_is_intact(GramKey key, std::string_view page) const {
  return is_intact(page, place_of(*this, static_cast<std::uint32_t>(key)).page);
}

std::uint64_t FilterShape::segments_with(GramKey key, std::string_view page) const {
  const RowPlace place = place_of(*this, static_cast<std::uint32_t>(key));
  std::uint64_t row = 0;
  for (std::uint32_t i = 0, bit = place.bit; i < segment_count; ++i, ++bit) {
    row |= static_cast<std::uint64_t>(page[bit / 8] >> bit % 8 & 1) << i;
  }
  return row;
}

std::string encode_filter(const FilterShape& shape, std::span<const std::vector<std::uint64_t>> keys) {
  std::vector<std::array<char, kBytesBeforeChecksum>> pages(shape.page_count);
  for (std::uint32_t word = 0; word < kKeyCount / 64; ++word) {
    for (std::uint32_t segment = 0; segment < keys.size(); ++segment) {
      for (std::uint64_t bits = keys[segment][word]; bits != 0; bits &= bits - 1) {
        const RowPlace place = place_of(shape, word * 64 + std::countr_zero(bits));
        char& byte = pages[place.page][(place.bit + segment) / 8];
        byte = static_cast<char>(byte | 1 << (place.bit + segment) % 8);
      }
    }
  }
  std::string payload;
  put<std::uint64_t>(payload, shape.content_end);
  put<std::uint8_t>(payload, shape.segment_count);
  put<std::uint32_t>(payload, checksum(payload));
  for (std::uint32_t number = 0; number < pages.size(); ++number) {
    const std::string_view page(pages[number].data(), kBytesBeforeChecksum);
    payload += page;
    put<std::uint32_t>(payload, checksum(page, number));
  }
  return payload;
}

void check_filter(std::string_view payload, const FilterShape& shape,
                  std::span<const std::vector<std::uint64_t>> keys) {
  const std::string least = encode_filter(shape, keys);
  for (std::uint32_t number = 0; number < shape.page_count; ++number) {
    const std::size_t start = kFilterHeaderSize + number * kFilterPageSize;
    require(is_intact(payload.substr(start), number), "a filter of the search index fails its checksum");
    int missing = 0;
    for (std::size_t at = start; at < start + kBytesBeforeChecksum; ++at) missing |= least[at] & ~payload[at];
    require(missing == 0, "a filter of the search index lacks a key");
  }
}

void SeamWriter::add(const Seam& seam) {
  if (seam.content != content_) offset_ = 0;
  put_varint(seams_, seam.content - std::exchange(content_, seam.content));
  put_varint(seams_, seam.offset - std::exchange(offset_, seam.offset));
  seams_ += seam.bytes;
}

bool SeamWriter::is_full() const { return sizeof content_ + seams_.size() + kMaxSeamSize > kMaxSeamSectionSize; }

std::string SeamWriter::finish(std::uint64_t last_content) {
  std::string payload;
  put<std::uint64_t>(payload, last_content);
  payload += seams_;
  *this = {};
  return payload;
}

std::uint64_t decode_seams(std::string_view payload, const std::function<void(const Seam&)>& visit) {
  Fields in(payload, "a seam of the search index");
  const auto last_content = in.take<std::uint64_t>();
  for (Seam seam; !in.rest().empty(); visit(seam)) {
    const std::uint64_t content_step = in.varint();
    const std::uint64_t offset_step = in.varint();
    if (content_step != 0) seam.offset = 0;
    if (content_step > UINT64_MAX - seam.content || offset_step == 0 || offset_step > kMaxOffset - seam.offset) {
      in.fail("is out of order");
    }
    seam = {seam.content + content_step, seam.offset + offset_step, in.bytes(2 * kSeamReach)};
  }
  return last_content;
}

std::string encode_joins(std::span<const Join> joins, std::uint64_t last_content) {
  std::string payload;
  put<std::uint64_t>(payload, last_content);
  std::uint64_t previous = 0;
  for (const auto& [key, bytes] : joins) {
    put_varint(payload, key.first - std::exchange(previous, key.first));
    put_varint(payload, key.first ^ key.second);
    payload += bytes;
  }
  return payload;
}

std::uint64_t decode_joins(std::string_view payload, const std::function<void(const Join&)>& visit) {
  Fields in(payload, "a join of the search index");
  const auto last_content = in.take<std::uint64_t>();
  for (std::uint64_t end = 0; !in.rest().empty();) {
    const std::uint64_t step = in.varint();
    if (step > kMaxOffset - end) in.fail("lies past the content stream");
    end += step;
    const std::uint64_t start = end ^ in.varint();
    visit({{end, start}, in.bytes(2 * kSeamReach)});
  }
  return last_content;
}

}  // namespace vfarch::format
