// An archive's key is never used as it is. A key for each purpose is derived from it: for the blocks, for the list of
// members, and the public commitment. Access is that list in the clear, which is sealed anew whenever an area is made.

#include "keys/archive_key.h"

#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cassert>
#include <cstring>
#include <utility>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::keys {
namespace {

using format::kBlockText;
using format::kBlockTextOffset;
using format::kNonceSize;
using format::kTagSize;

constexpr std::size_t kMarkSize = 16;

std::atomic<bool> is_key_held = false;
std::atomic<bool> forbids_dumps = false;

Secret derived_key(std::string_view key, std::string_view purpose) {
  return hkdf_sha256(key, "", fmt::format("vfarch sealed {}", purpose));
}

/// A block's associated data.
std::array<char, 9> place_of_block(std::uint64_t number, char flag) {
  std::array<char, 9> place{};
  std::memcpy(place.data(), &number, sizeof number);
  place.back() = flag;
  return place;
}

}  // namespace

ArchiveKey::ArchiveKey(Secret key)
    : key_(std::move(key)),
      for_blocks_(derived_key(bytes(), "blocks")),
      commitment_(derived_key(bytes(), "commitment").view()) {
  format::require(bytes().size() == kKeySize, "its key has a wrong size");
  is_key_held = true;
}

void ArchiveKey::seal_block(std::span<char> block, std::uint64_t number, std::string_view file_id) const {
  assert(block.size() == format::kSealedBlockSize);
  const std::span<char> nonce = block.subspan(1, kNonceSize);
  std::ranges::copy(file_id, nonce.begin());
  // Never from the number: after a crash, and in two copies of an archive, other bytes get the same one.
  fill_randomly(nonce.subspan(file_id.size()));
  const std::span<char> sealed = block.subspan(kBlockTextOffset, kBlockText + kTagSize);
  Aead{for_blocks_.view(), view_of(nonce), view_of(place_of_block(number, block[0]))}.seal(
      view_of(sealed.first(kBlockText)), sealed);
  const std::uint32_t checksum = format::block_checksum(view_of(block), number);
  std::memcpy(block.last(sizeof checksum).data(), &checksum, sizeof checksum);
}

std::optional<std::size_t> ArchiveKey::open_block(std::span<char> block, std::uint64_t number,
                                                  std::string_view file_id) const {
  assert(block.size() == format::kSealedBlockSize);
  const std::string_view nonce = view_of(block.subspan(1, kNonceSize));
  const std::span<char> sealed = block.subspan(kBlockTextOffset, kBlockText + kTagSize);
  if (!nonce.starts_with(file_id) || !Aead{for_blocks_.view(), nonce, view_of(place_of_block(number, block[0]))}.open(
                                         view_of(sealed), sealed.first(kBlockText)))
    return std::nullopt;
  const std::size_t used = format::load<std::uint16_t>(&sealed[format::kBlockData]);
  const bool fits = block[0] == format::kCommitBlock ? used != 0 && used <= format::kBlockData
                                                     : block[0] == format::kInnerBlock && used == format::kBlockData;
  return fits ? std::optional(used) : std::nullopt;
}

std::string ArchiveKey::mark_of(const Identity& identity) const {
  return std::string(
      hmac_sha256(derived_key(identity.secret.view(), "writer").view(), bytes()).view().substr(0, kMarkSize));
}

Access Access::make() {
  expect_secret();
  return {std::make_shared<const ArchiveKey>(random_secret(kKeySize))};
}

Access Access::open(const format::KeysArea& area, std::shared_ptr<const ArchiveKey> key) {
  const std::string_view sealed = area.members;
  std::string list(sealed.size() - kNonceSize - kTagSize, '\0');
  format::require(
      key->commitment() == area.commitment &&
          Aead{derived_key(key->bytes(), "members").view(), sealed.substr(0, kNonceSize), area.front()}.open(
              sealed.substr(kNonceSize), list),
      "its keys area has been changed by someone without its key");
  Access access{.key = std::move(key), .passphrases = area.passphrases};
  for (format::Fields fields(list, "its list of recipients"); !fields.rest().empty();) {
    access.members.push_back({{std::string(fields.bytes(kKeySize))}, std::string(fields.bytes(kMarkSize))});
  }
  return access;
}

format::KeysArea Access::to_area(const std::string& file_id) const {
  std::string list;
  for (const Member& member : members) list += member.recipient.point + member.mark;
  format::KeysArea area{.file_id = file_id,
                        .commitment = key->commitment(),
                        .for_recipients = members.empty() ? "" : age_encrypt(key->bytes(), recipients()),
                        .passphrases = passphrases,
                        .members = random_bytes(kNonceSize) + std::string(list.size() + kTagSize, '\0')};
  if (members.size() > format::kMaxRecipients || passphrases.size() > format::kMaxPassphrases ||
      area.encode().size() > format::kKeysAreaSize) {
    throw Error(ErrorKind::refused, fmt::format("an archive can have at most {} recipients and {} passphrases",
                                                format::kMaxRecipients, format::kMaxPassphrases));
  }
  const std::span<char> sealed(area.members);
  Aead{derived_key(key->bytes(), "members").view(), view_of(sealed.first(kNonceSize)), area.front()}.seal(
      list, sealed.subspan(kNonceSize));
  return area;
}

bool Access::add(const Recipient& recipient) {
  if (std::ranges::count(members, recipient, &Member::recipient) != 0) return false;
  members.push_back({recipient, std::string(kMarkSize, '\0')});
  return true;
}

bool Access::adopt(const Identity& identity) {
  const auto member = std::ranges::find(members, identity.recipient, &Member::recipient);
  if (member == members.end() || has_mark_of(identity)) return false;
  member->mark = key->mark_of(identity);
  return true;
}

std::vector<Recipient> Access::recipients() const {
  std::vector<Recipient> all;
  all.reserve(members.size());
  for (const Member& member : members) all.push_back(member.recipient);
  return all;
}

bool Access::has_mark_of(const Identity& identity) const {
  const auto member = std::ranges::find(members, identity.recipient, &Member::recipient);
  return member != members.end() && are_equal(member->mark, key->mark_of(identity));
}

bool has_held_archive_key() { return is_key_held; }

void forbid_dumps_with_secrets() { forbids_dumps = true; }

void expect_secret() {
  // A Secret is in no dump, but registers and the stack may hold parts of it, and the heap holds what it has opened.
  if (forbids_dumps) ::prctl(PR_SET_DUMPABLE, 0);
}

}  // namespace vfarch::keys
