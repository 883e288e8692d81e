#pragma once

// All cryptography is libsodium's, which is loaded when a key is first used. Nothing else includes its header.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "format/container/signature.h"

namespace vfarch::keys {

inline std::string_view view_of(std::span<const char> bytes) { return {bytes.data(), bytes.size()}; }

/// A key or a passphrase. It lies in memory that is kept out of core dumps and swap, and is wiped at the end.
class Secret {
 public:
  /// Of zeros.
  explicit Secret(std::size_t size);
  Secret(Secret&& other) noexcept;
  Secret& operator=(Secret&&) = delete;
  ~Secret();

  std::span<char> bytes() const { return {bytes_, size_}; }
  std::string_view view() const { return {bytes_, size_}; }
  void shrink(std::size_t size) { size_ = size < size_ ? size : size_; }

 private:
  char* bytes_;
  std::size_t size_;
};

/// What is hashed. Each has a personalisation of BLAKE2b-256 of its own, so that none can pass for another.
enum class Hashed { block, node, sections };
format::TreeHash tree_hash(Hashed kind, std::string_view bytes);

/// Plain BLAKE2b, of the size of `out`.
void blake2b(std::string_view bytes, std::span<char> out);

void fill_randomly(std::span<char> out);

// Ed25519. A seed and a public key have 32 bytes, and a secret key is the one and then the other.
void expand_seed(std::string_view seed, std::span<char> secret_key);
format::Ed25519Signature ed25519_sign(std::string_view message, std::string_view secret_key);
bool ed25519_verify(const format::Ed25519Signature& signature, std::string_view message, std::string_view public_key);

/// scrypt, with its cost given as libsodium gives it. `salt` has 32 bytes.
void scrypt(std::string_view passphrase, std::string_view salt, std::uint64_t operations, std::uint64_t memory,
            std::span<char> out);

/// scrypt as age uses it, with N = 2^`log_n`, r = 8 and p = 1.
Secret scrypt_key(std::string_view passphrase, std::string_view salt, unsigned log_n);

/// Of every key below, and of what X25519, HMAC and HKDF give.
inline constexpr std::size_t kKeySize = 32;

Secret copy_secret(std::string_view bytes);
Secret random_secret(std::size_t size);
std::string random_bytes(std::size_t size);

/// In a time that does not depend on the bytes.
bool are_equal(std::string_view a, std::string_view b);

std::string x25519_public(std::string_view secret);

/// Nothing if `point` is one of the few for which the result does not depend on `secret`.
std::optional<Secret> x25519(std::string_view secret, std::string_view point);

Secret hmac_sha256(std::string_view key, std::string_view message);
Secret hkdf_sha256(std::string_view key, std::string_view salt, std::string_view info);

/// ChaCha20-Poly1305 with a nonce of 12 bytes, or XChaCha20-Poly1305 with one of 24. A sealed text is 16 bytes longer.
/// `out` may start where the input does.
struct Aead {
  std::string_view key;
  std::string_view nonce;
  std::string_view associated = {};

  void seal(std::string_view text, std::span<char> out) const;
  bool open(std::string_view sealed, std::span<char> out) const;
};

/// XORs `bytes` with ChaCha20's stream from `offset` on. It authenticates nothing.
void apply_stream(std::string_view key, std::uint64_t nonce, std::uint64_t offset, std::span<char> bytes);

constexpr std::size_t base64_size(std::size_t bytes) { return (bytes + 2) / 3 * 4; }

/// `out` has room for base64_size() characters and a NUL.
void to_base64(std::string_view bytes, std::span<char> out);
std::string to_base64(std::string_view bytes);

/// Whether `text` is base64 of just as many bytes as `out` takes.
bool from_base64(std::string_view text, std::span<char> out);

}  // namespace vfarch::keys
