#include "format/base/bytes.h"

#include <fmt/format.h>
#include <isa-l/crc.h>

#include "vfarch/error.h"

namespace vfarch::format {

void damaged(std::string_view cause) {
  throw Error(ErrorKind::damaged, ErrorFacts{.cause = std::string(cause), .is_archive_damage = true});
}

std::uint32_t checksum(std::string_view bytes, std::uint32_t previous) {
  return crc32_gzip_refl(previous, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

void put_varint(std::string& out, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) out += static_cast<char>(value | 0x80);
  out += static_cast<char>(value);
}

void Fields::fail(std::string_view cause) const { damaged(fmt::format("{} {}", what_, cause)); }

std::uint64_t Fields::long_varint(std::uint8_t first) {
  std::uint64_t value = first & 0x7f;
  for (unsigned shift = 7;; shift += 7) {
    const std::uint64_t byte = take<std::uint8_t>();
    if (shift == 63 && byte > 1) fail("holds a number of more than 64 bits");
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
}

}  // namespace vfarch::format
