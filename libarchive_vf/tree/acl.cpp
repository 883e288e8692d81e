#include "tree/acl.h"

#include <algorithm>
#include <array>
#include <bit>

#include <fmt/format.h>

namespace vfarch::tree {
namespace {

// The attribute is a 32-bit version, then for each entry a 16-bit tag, 16 bits of permissions and a 32-bit id, all
// little-endian.
constexpr std::uint32_t kVersion = 2;
constexpr std::size_t kWordSize = 4;

void put_word(std::string& bytes, std::uint32_t word) {
  for (std::size_t i = 0; i < kWordSize; ++i) bytes += static_cast<char>(word >> (8 * i));
}

std::uint32_t take_word(std::string_view& bytes) {
  std::uint32_t word = 0;
  for (std::size_t i = 0; i < kWordSize; ++i) word |= std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
  bytes.remove_prefix(kWordSize);
  return word;
}

}  // namespace

std::string acl_attribute(std::vector<AclEntry> entries) {
  std::ranges::sort(entries, {}, [](const AclEntry& entry) { return std::pair(entry.tag, entry.id); });
  std::string bytes;
  put_word(bytes, kVersion);
  for (const AclEntry& entry : entries) {
    put_word(bytes, entry.tag | std::uint32_t{entry.permissions} << 16);
    put_word(bytes, entry.id);
  }
  return bytes;
}

std::optional<std::string> acl_text(std::string_view attribute) {
  constexpr std::array<std::string_view, 6> kTagNames = {"user", "user", "group", "group", "mask", "other"};
  if (attribute.size() % (2 * kWordSize) != kWordSize || take_word(attribute) != kVersion) return std::nullopt;
  std::string text;
  while (!attribute.empty()) {
    const std::uint32_t word = take_word(attribute);
    const std::uint32_t id = take_word(attribute);
    const std::uint32_t tag = word & 0xFFFF;
    const std::uint32_t permissions = word >> 16;
    if (!std::has_single_bit(tag) || tag > AclEntry::kOther) return std::nullopt;
    const bool named = tag == AclEntry::kUser || tag == AclEntry::kGroup;
    text += fmt::format("{}{}:{}:{}{}{}", text.empty() ? "" : ",", kTagNames[std::countr_zero(tag)],
                        named ? std::to_string(id) : "", (permissions & 4) != 0 ? 'r' : '-',
                        (permissions & 2) != 0 ? 'w' : '-', (permissions & 1) != 0 ? 'x' : '-');
  }
  return text;
}

}  // namespace vfarch::tree
