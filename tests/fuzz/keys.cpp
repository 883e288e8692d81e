// The input is a keys area, less its header, its size and its checksum. It is opened with the identity and the
// passphrase that the seeds were made for.

#include "fuzz/target.h"
#include "keys/archive_key.h"

namespace vfarch::fuzz {
namespace {

using format::KeysArea;

const keys::Identity& fixed_identity() {
  static const keys::Identity identity(keys::copy_secret(std::string(keys::kKeySize, 'i')));
  return identity;
}

std::shared_ptr<const keys::ArchiveKey> fixed_key() {
  return std::make_shared<const keys::ArchiveKey>(keys::copy_secret(std::string(keys::kKeySize, 'k')));
}

std::string framed_area(std::string_view input) {
  std::string bytes = format::encode_sealed_header() + std::string(format::kFileIdSize, 'f');
  format::put<std::uint16_t>(bytes, KeysArea::kStartSize + input.size() + 4);
  bytes += input;
  format::put<std::uint32_t>(bytes, format::checksum(bytes));
  return bytes;
}

/// scrypt takes up to a gibibyte, so it runs only where a file asks for a work factor of one digit.
bool is_cheap(std::string_view file) {
  const std::size_t stanza = file.find("-> scrypt ");
  const std::size_t end = file.find('\n', stanza);
  return stanza == std::string_view::npos || end == std::string_view::npos || file[end - 2] == ' ';
}

bool run_keys(std::string_view input) {
  const std::string bytes = framed_area(input.substr(0, format::kKeysAreaSize));
  const std::optional<KeysArea> area = KeysArea::decode(bytes);
  if (!area) return false;
  expect(area->encode() == bytes, "an area has one encoding");
  for (const std::string& file : area->passphrases) {
    if (is_cheap(file))
      succeeds(
          [&] { expect(!keys::age_decrypt(file, keys::copy_secret("wrong")), "a wrong passphrase opens nothing"); });
  }
  const auto key = result_of([&] { return keys::age_decrypt(area->for_recipients, fixed_identity()); });
  const auto access = result_of([&] { return keys::Access::open(*area, fixed_key()); });
  if (key && *key) expect((*key)->view() == fixed_key()->bytes(), "no other key comes out");
  if (!access) return false;
  expect(key && *key && access->has_mark_of(fixed_identity()), "an area that opens is as it was written");
  return true;
}

std::vector<std::string> seeds_of_keys() {
  keys::Access access{fixed_key()};
  std::vector<std::string> seeds;
  for (const std::size_t others : {0U, 3U}) {
    while (access.members.size() < others) access.add(keys::Identity(keys::random_secret(keys::kKeySize)).recipient);
    access.add(fixed_identity().recipient);
    access.adopt(fixed_identity());
    const std::string bytes = access.to_area(std::string(format::kFileIdSize, 'f')).encode();
    seeds.push_back(bytes.substr(KeysArea::kStartSize, bytes.size() - KeysArea::kStartSize - 4));
    access.passphrases.push_back("age-encryption.org/v1\n-> scrypt " + std::string(22, 'A') + " 2\n" +
                                 std::string(43, 'A') + "\n--- " + std::string(43, 'A') + "\n" + std::string(64, 'p'));
  }
  return seeds;
}

}  // namespace

const Target kKeys{"keys", run_keys, seeds_of_keys};

}  // namespace vfarch::fuzz
