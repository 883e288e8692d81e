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
