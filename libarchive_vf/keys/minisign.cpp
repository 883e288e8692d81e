// A key's file has a comment and a line of base64. A public key's line holds "Ed", the key's id and the key. A secret
// key's is laid out in SecretLine. A signature is Ed25519 of the text's BLAKE2b-512, and a second one covers the first
// and a *trusted comment*. Ours is always the same, so a signature that was made for another purpose does not count.

#include "keys/minisign.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <optional>

#include <fmt/format.h>

#include "keys/archive_key.h"
#include "keys/key_file.h"
#include "vfarch/error.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::keys {
namespace {

constexpr std::string_view kEd25519 = "Ed";
constexpr std::string_view kEd25519OfHash = "ED";
constexpr std::string_view kScrypt = "Sc";
constexpr std::string_view kNoScrypt{"\0\0", 2};
constexpr std::string_view kBlake2b = "B2";
constexpr std::string_view kTrustedComment = "vfarch archive";

constexpr const char* kPassphraseVariable = "VFARCH_SIGN_PASSPHRASE_FILE";

constexpr std::size_t kPublicLineSize = 42;
constexpr std::size_t kSecretLineSize = 158;
constexpr std::size_t kSeedSize = 32;

/// scrypt takes 256 MiB and about a second for a key of ours. minisign gives its own four times that, which is the most
/// that is accepted.
constexpr std::uint64_t kScryptOperations = 8U << 20;
constexpr std::uint64_t kScryptMemory = 256U << 20;
constexpr std::uint64_t kMostScryptCost = 4;

/// The fields of a secret key's line.
struct SecretLine {
  Secret all{kSecretLineSize};
  std::span<char> algorithm = all.bytes().subspan(0, 2);
  std::span<char> derivation = all.bytes().subspan(2, 2);
  std::span<char> checksum_kind = all.bytes().subspan(4, 2);
  std::span<char> salt = all.bytes().subspan(6, 32);
  std::span<char> cost = all.bytes().subspan(38, 16);
  std::span<char> hidden = all.bytes().subspan(54);  ///< The next three, which a passphrase hides.
  std::span<char> id = hidden.subspan(0, 8);
  std::span<char> key = hidden.subspan(8, 64);
  std::span<char> checksum = hidden.subspan(72, 32);

  std::uint64_t operations() const { return format::load<std::uint64_t>(cost.data()); }
  std::uint64_t memory() const { return format::load<std::uint64_t>(&cost[8]); }

  /// Hides, or brings back.
  void mask(const Secret& passphrase) const {
    const Secret stream(hidden.size());
    scrypt(passphrase.view(), view_of(salt), operations(), memory(), stream.bytes());
    for (std::size_t i = 0; i < hidden.size(); ++i) hidden[i] = static_cast<char>(hidden[i] ^ stream.view()[i]);
  }

  format::TreeHash expected_checksum() const {
    const Secret summed(algorithm.size() + id.size() + key.size());
    std::ranges::copy(hidden.first(id.size() + key.size()), std::ranges::copy(algorithm, summed.bytes().begin()).out);
    format::TreeHash sum{};
    blake2b(summed.view(), sum);
    return sum;
  }
};

[[noreturn]] void refuse_key(const std::string& path, std::string_view cause) {
  throw Error(ErrorKind::invalid_argument, {.file = path, .cause = std::string(cause)});
}

std::optional<PublicKey> to_public_key(std::string_view line) {
  std::array<char, kPublicLineSize> bytes{};
  if (!from_base64(line, bytes) || !view_of(bytes).starts_with(kEd25519)) return std::nullopt;
  PublicKey key;
  std::copy_n(&bytes[kEd25519.size()], key.id.size(), key.id.begin());
  std::copy_n(&bytes[kEd25519.size() + key.id.size()], key.bytes.size(), key.bytes.begin());
  return key;
}

bool is_secret_line(std::string_view line) {
  return line.size() == base64_size(kSecretLineSize) && line.starts_with("RW");
}

/// A key that is given in place of its file must not come back in the message that there is no such file.
void refuse_secret_as_path(const std::string& path) {
  if (std::ranges::any_of(key_lines(path), is_secret_line))
    refuse_key("", "a secret key was given in place of the name of a file");
}

std::array<char, 64> hash_of_text(std::string_view text) {
  std::array<char, 64> hash{};
  blake2b(text, hash);
  return hash;
}

std::string with_comment(const format::Ed25519Signature& signature) {
  return std::string(view_of(signature)).append(kTrustedComment);
}

}  // namespace

bool PublicKey::has_signed(std::string_view text, const format::Minisig& minisig) const {
  return minisig.key == id && ed25519_verify(minisig.of_text, view_of(hash_of_text(text)), view_of(bytes)) &&
         ed25519_verify(minisig.of_comment, with_comment(minisig.of_text), view_of(bytes));
}

std::string PublicKey::text() const {
  return to_base64(std::string(kEd25519).append(view_of(id)).append(view_of(bytes)));
}

std::vector<PublicKey> read_public_keys(std::span<const std::string> given) {
  std::vector<PublicKey> keys;
  for (const std::string& one : given) {
    if (const std::optional<PublicKey> key = to_public_key(one)) {
      keys.push_back(*key);
      continue;
    }
    refuse_secret_as_path(one);
    const Secret text = read_key_file(one);
    const std::vector<std::string_view> lines = key_lines(text.view());
    if (lines.empty()) refuse_key(one, "holds no public key");
    for (const std::string_view line : lines) {
      const std::optional<PublicKey> key = to_public_key(line);
      if (!key)
        refuse_key(one, is_secret_line(line) ? "is a secret key; give its public key"
                                             : "has a line that is no public key of minisign or of 'vfarch key new'");
      keys.push_back(*key);
    }
  }
  return keys;
}

SecretKey::SecretKey(std::string_view id, std::string_view seed) : secret_(kSeedSize + sizeof public_.bytes) {
  expand_seed(seed, secret_.bytes());
  std::ranges::copy(id, public_.id.begin());
  std::ranges::copy(secret_.view().substr(kSeedSize), public_.bytes.begin());
}

SecretKey SecretKey::generate() {
  expect_secret();
  const Secret random(kSeedSize + sizeof(format::KeyId));
  fill_randomly(random.bytes());
  return {random.view().substr(kSeedSize), random.view().substr(0, kSeedSize)};
}

SecretKey SecretKey::read(const std::string& path) {
  refuse_secret_as_path(path);
  expect_secret();
  const Secret text = read_key_file(path);
  const std::vector<std::string_view> lines = key_lines(text.view());
  if (!lines.empty() && to_public_key(lines[0])) refuse_key(path, "is a public key; signing needs the secret one");
  const SecretLine line;
  if (lines.size() != 1 || !from_base64(lines[0], line.all.bytes()) || view_of(line.algorithm) != kEd25519 ||
      view_of(line.checksum_kind) != kBlake2b ||
      (view_of(line.derivation) != kScrypt && view_of(line.derivation) != kNoScrypt)) {
    refuse_key(path, "is not one secret key of minisign or of 'vfarch key new'");
  }
  // minisign leaves out the checksum of a key that has no passphrase.
  if (view_of(line.derivation) == kScrypt) {
    if (line.operations() > kMostScryptCost * kScryptOperations || line.memory() > kMostScryptCost * kScryptMemory)
      refuse_key(path, "asks for more work on its passphrase than minisign ever does");
    line.mask(read_passphrase({path, kPassphraseVariable}));
    if (!std::ranges::equal(line.expected_checksum(), line.checksum)) refuse_key(path, "the passphrase is wrong");
  }
  SecretKey key(view_of(line.id), view_of(line.key).substr(0, kSeedSize));
  if (view_of(key.public_.bytes) != view_of(line.key).substr(kSeedSize))
    refuse_key(path, "is damaged: its two halves do not belong together");
  return key;
}

void SecretKey::write(const std::string& secret_path, const std::string& public_path, bool with_passphrase) const {
  for (const std::string& path : {secret_path, public_path}) {
    if (::access(path.c_str(), F_OK) == 0)
      throw Error(ErrorKind::refused,
                  {.file = path, .cause = "already exists, and a key is never replaced", .number = EEXIST});
  }
  const SecretLine line;
  std::ranges::copy(kEd25519, line.algorithm.begin());
  std::ranges::copy(kBlake2b, line.checksum_kind.begin());
  std::ranges::copy(public_.id, line.id.begin());
  std::ranges::copy(secret_.view(), line.key.begin());
  std::ranges::copy(line.expected_checksum(), line.checksum.begin());
  if (with_passphrase) {
    std::string cost;
    format::put<std::uint64_t>(cost, kScryptOperations);
    format::put<std::uint64_t>(cost, kScryptMemory);
    std::ranges::copy(cost, line.cost.begin());
    std::ranges::copy(kScrypt, line.derivation.begin());
    fill_randomly(line.salt);
    line.mask(read_passphrase({secret_path, kPassphraseVariable, true}));
  }
  const std::string comment = fmt::format("untrusted comment: secret key {}\n", shown_id(public_.id));
  const Secret text(comment.size() + base64_size(kSecretLineSize) + 1);
  std::ranges::copy(comment, text.bytes().begin());
  to_base64(line.all.view(), text.bytes().subspan(comment.size()));
  text.bytes().back() = '\n';
  write_key_file(secret_path, text.view(), true);
  try {
    write_key_file(public_path,
                   fmt::format("untrusted comment: public key {}\n{}\n", shown_id(public_.id), public_.text()), false);
  } catch (const Error&) {
    ::unlink(secret_path.c_str());
    throw;
  }
}

format::Minisig SecretKey::sign(std::string_view text) const {
  const format::Ed25519Signature of_text = ed25519_sign(view_of(hash_of_text(text)), secret_.view());
  return {public_.id, of_text, ed25519_sign(with_comment(of_text), secret_.view())};
}

std::string shown_id(const format::KeyId& id) { return fmt::format("{:016X}", format::load<std::uint64_t>(id.data())); }

std::string minisig_text(const format::Minisig& minisig) {
  return fmt::format(
      "untrusted comment: signature by {}\n{}\ntrusted comment: {}\n{}\n", shown_id(minisig.key),
      to_base64(std::string(kEd25519OfHash).append(view_of(minisig.key)).append(view_of(minisig.of_text))),
      kTrustedComment, to_base64(view_of(minisig.of_comment)));
}

}  // namespace vfarch::keys

std::string vfarch::make_signing_key(const std::string& secret_path, const std::string& public_path,
                                     bool with_passphrase) {
  const keys::SecretKey key = keys::SecretKey::generate();
  key.write(secret_path, public_path, with_passphrase);
  return key.public_key().text();
}
