// Thin wrappers, which give libsodium's functions views and spans in place of pointers. Sizes that a primitive fixes
// are the caller's to get right, and are asserted.

#include "keys/sodium.h"

#include <sodium.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <new>
#include <utility>

#include "io/shared_library.h"
#include "vfarch/error.h"

namespace vfarch::keys {
namespace {

/// The SONAME that goes with the headers.
constexpr const char* kSodiumName = SODIUM_LIBRARY_VERSION_MAJOR < 26 ? "libsodium.so.23" : "libsodium.so.26";
constexpr const char* kSodiumPackage = SODIUM_LIBRARY_VERSION_MAJOR < 26 ? "libsodium23" : "libsodium26";

const io::SharedLibrary& sodium() {
  static const io::SharedLibrary library = [] {
    io::SharedLibrary loaded(kSodiumName, "for keys and signatures", kSodiumPackage);
    if (VFARCH_SYMBOL(loaded, sodium_init)() < 0) throw Error(ErrorKind::io, "libsodium cannot start");
    return loaded;
  }();
  return library;
}

/// A function of the library, which is looked up once.
#define VFARCH_SODIUM(function)                                  \
  ([] {                                                          \
    static const auto found = VFARCH_SYMBOL(sodium(), function); \
    return found;                                                \
  }())

const unsigned char* input(std::string_view bytes) { return reinterpret_cast<const unsigned char*>(bytes.data()); }
unsigned char* output(std::span<char> bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

}  // namespace

Secret::Secret(std::size_t size) : bytes_(static_cast<char*>(VFARCH_SODIUM(sodium_malloc)(size))), size_(size) {
  if (bytes_ == nullptr) throw std::bad_alloc();
  std::fill_n(bytes_, size, '\0');
}

Secret::Secret(Secret&& other) noexcept
    : bytes_(std::exchange(other.bytes_, nullptr)), size_(std::exchange(other.size_, 0)) {}

Secret::~Secret() { VFARCH_SODIUM(sodium_free)(bytes_); }

format::TreeHash tree_hash(Hashed kind, std::string_view bytes) {
  static constexpr std::array<std::array<char, crypto_generichash_blake2b_PERSONALBYTES>, 3> kPersonal = {
      {{"vfarch block"}, {"vfarch node"}, {"vfarch sections"}}};
  format::TreeHash hash{};
  VFARCH_SODIUM(crypto_generichash_blake2b_salt_personal)
  (output(hash), hash.size(), input(bytes), bytes.size(), nullptr, 0, nullptr,
   input(view_of(kPersonal.at(static_cast<std::size_t>(kind)))));
  return hash;
}

void blake2b(std::string_view bytes, std::span<char> out) {
  assert(out.size() == 32 || out.size() == 64);
  VFARCH_SODIUM(crypto_generichash_blake2b)(output(out), out.size(), input(bytes), bytes.size(), nullptr, 0);
}

void fill_randomly(std::span<char> out) { VFARCH_SODIUM(randombytes_buf)(out.data(), out.size()); }

void expand_seed(std::string_view seed, std::span<char> secret_key) {
  assert(seed.size() == crypto_sign_SEEDBYTES && secret_key.size() == crypto_sign_SECRETKEYBYTES);
  std::array<char, crypto_sign_PUBLICKEYBYTES> public_key{};
  VFARCH_SODIUM(crypto_sign_ed25519_seed_keypair)(output(public_key), output(secret_key), input(seed));
}

format::Ed25519Signature ed25519_sign(std::string_view message, std::string_view secret_key) {
  assert(secret_key.size() == crypto_sign_SECRETKEYBYTES);
  format::Ed25519Signature signature{};
  VFARCH_SODIUM(crypto_sign_ed25519_detached)
  (output(signature), nullptr, input(message), message.size(), input(secret_key));
  return signature;
}

bool ed25519_verify(const format::Ed25519Signature& signature, std::string_view message, std::string_view public_key) {
  assert(public_key.size() == crypto_sign_PUBLICKEYBYTES);
  return VFARCH_SODIUM(crypto_sign_ed25519_verify_detached)(input(view_of(signature)), input(message), message.size(),
                                                            input(public_key)) == 0;
}

void scrypt(std::string_view passphrase, std::string_view salt, std::uint64_t operations, std::uint64_t memory,
            std::span<char> out) {
  assert(salt.size() == crypto_pwhash_scryptsalsa208sha256_SALTBYTES);
  if (VFARCH_SODIUM(crypto_pwhash_scryptsalsa208sha256)(output(out), out.size(), passphrase.data(), passphrase.size(),
                                                        input(salt), operations, memory) != 0) {
    throw Error(ErrorKind::io, "there is not enough memory to turn the passphrase into a key");
  }
}

Secret scrypt_key(std::string_view passphrase, std::string_view salt, unsigned log_n) {
  Secret key(kKeySize);
  if (VFARCH_SODIUM(crypto_pwhash_scryptsalsa208sha256_ll)(input(passphrase), passphrase.size(), input(salt),
                                                           salt.size(), std::uint64_t{1} << log_n, 8, 1,
                                                           output(key.bytes()), kKeySize) != 0) {
    throw Error(ErrorKind::io, "there is not enough memory to turn the passphrase into a key");
  }
  return key;
}

Secret copy_secret(std::string_view bytes) {
  Secret copy(bytes.size());
  std::ranges::copy(bytes, copy.bytes().begin());
  return copy;
}

Secret random_secret(std::size_t size) {
  Secret secret(size);
  fill_randomly(secret.bytes());
  return secret;
}

std::string random_bytes(std::size_t size) {
  std::string bytes(size, '\0');
  fill_randomly(bytes);
  return bytes;
}

bool are_equal(std::string_view a, std::string_view b) {
  return a.size() == b.size() && VFARCH_SODIUM(sodium_memcmp)(a.data(), b.data(), a.size()) == 0;
}

std::string x25519_public(std::string_view secret) {
  assert(secret.size() == kKeySize);
  std::string point(kKeySize, '\0');
  VFARCH_SODIUM(crypto_scalarmult_curve25519_base)(output(point), input(secret));
  return point;
}

std::optional<Secret> x25519(std::string_view secret, std::string_view point) {
  assert(secret.size() == kKeySize && point.size() == kKeySize);
  Secret shared(kKeySize);
  if (VFARCH_SODIUM(crypto_scalarmult_curve25519)(output(shared.bytes()), input(secret), input(point)) != 0)
    return std::nullopt;
  return shared;
}

Secret hmac_sha256(std::string_view key, std::string_view message) {
  Secret mac(kKeySize);
  crypto_auth_hmacsha256_state state;
  VFARCH_SODIUM(crypto_auth_hmacsha256_init)(&state, input(key), key.size());
  VFARCH_SODIUM(crypto_auth_hmacsha256_update)(&state, input(message), message.size());
  VFARCH_SODIUM(crypto_auth_hmacsha256_final)(&state, output(mac.bytes()));
  VFARCH_SODIUM(sodium_memzero)(&state, sizeof state);
  return mac;
}

Secret hkdf_sha256(std::string_view key, std::string_view salt, std::string_view info) {
  return hmac_sha256(hmac_sha256(salt, key).view(), std::string(info) + '\1');
}

void Aead::seal(std::string_view text, std::span<char> out) const {
  assert(key.size() == kKeySize && (nonce.size() == 12 || nonce.size() == 24) && out.size() == text.size() + 16);
  const auto encrypt = nonce.size() == 12 ? VFARCH_SODIUM(crypto_aead_chacha20poly1305_ietf_encrypt)
                                          : VFARCH_SODIUM(crypto_aead_xchacha20poly1305_ietf_encrypt);
  encrypt(output(out), nullptr, input(text), text.size(), input(associated), associated.size(), nullptr, input(nonce),
          input(key));
}

bool Aead::open(std::string_view sealed, std::span<char> out) const {
  assert(key.size() == kKeySize && (nonce.size() == 12 || nonce.size() == 24));
  const auto decrypt = nonce.size() == 12 ? VFARCH_SODIUM(crypto_aead_chacha20poly1305_ietf_decrypt)
                                          : VFARCH_SODIUM(crypto_aead_xchacha20poly1305_ietf_decrypt);
  return sealed.size() == out.size() + 16 &&
         decrypt(output(out), nullptr, nullptr, input(sealed), sealed.size(), input(associated), associated.size(),
                 input(nonce), input(key)) == 0;
}

void apply_stream(std::string_view key, std::uint64_t nonce, std::uint64_t offset, std::span<char> bytes) {
  constexpr std::size_t kStep = 64;
  const auto apply = [&](std::span<char> part) {
    VFARCH_SODIUM(crypto_stream_chacha20_xor_ic)
    (output(part), output(part), part.size(), reinterpret_cast<const unsigned char*>(&nonce), offset / kStep,
     input(key));
  };
  if (const std::size_t skipped = offset % kStep; skipped != 0) {
    std::array<char, kStep> stream{};
    apply(stream);
    const std::size_t count = std::min(bytes.size(), kStep - skipped);
    for (std::size_t i = 0; i < count; ++i) bytes[i] = static_cast<char>(bytes[i] ^ stream[skipped + i]);
    bytes = bytes.subspan(count);
    offset += count;
  }
  if (!bytes.empty()) apply(bytes);
}

void to_base64(std::string_view bytes, std::span<char> out) {
  assert(out.size() > base64_size(bytes.size()));
  VFARCH_SODIUM(sodium_bin2base64)(out.data(), out.size(), input(bytes), bytes.size(), sodium_base64_VARIANT_ORIGINAL);
}

std::string to_base64(std::string_view bytes) {
  std::string text(base64_size(bytes.size()) + 1, '\0');
  to_base64(bytes, text);
  text.pop_back();
  return text;
}

bool from_base64(std::string_view text, std::span<char> out) {
  std::size_t size = 0;
  return text.size() == base64_size(out.size()) &&
         VFARCH_SODIUM(sodium_base642bin)(output(out), out.size(), text.data(), text.size(), nullptr, &size, nullptr,
                                          sodium_base64_VARIANT_ORIGINAL) == 0 &&
         size == out.size();
}

}  // namespace vfarch::keys
