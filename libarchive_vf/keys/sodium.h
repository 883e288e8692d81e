#pragma once

// All cryptography is libsodium's, which is loaded when a key is first used. Nothing else includes its header.

#include <cstddef>
#include <cstdint>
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

constexpr std::size_t base64_size(std::size_t bytes) { return (bytes + 2) / 3 * 4; }

/// `out` has room for base64_size() characters and a NUL.
void to_base64(std::string_view bytes, std::span<char> out);
std::string to_base64(std::string_view bytes);

/// Whether `text` is base64 of just as many bytes as `out` takes.
bool from_base64(std::string_view text, std::span<char> out);

}  // namespace vfarch::keys
