#pragma once

// Keys and files in the forms of age (https://c2sp.org/age), so that either program can use the other's. Only X25519
// and passphrases are known, and only files of one chunk.

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "keys/sodium.h"

namespace vfarch::keys {

/// A public key.
struct Recipient {
  std::string point;

  /// From "age1...". Throws invalid_argument, naming `file` if it came from one.
  static Recipient parse(std::string_view text, const std::string& file = "");
  static std::vector<Recipient> read(const std::string& path);

  std::string text() const;
  bool operator==(const Recipient&) const = default;
};

/// A secret key.
struct Identity {
  explicit Identity(Secret scalar) : secret(std::move(scalar)), recipient{x25519_public(secret.view())} {}

  /// All that a file has, which is at least one.
  static std::vector<Identity> read(const std::string& path);

  /// To a file that does not exist yet.
  void write(const std::string& path) const;

  Secret secret;
  Recipient recipient;
};

std::string age_encrypt(std::string_view text, std::span<const Recipient> recipients);
std::string age_encrypt(std::string_view text, const Secret& passphrase);

/// Nothing if the file is not for that key. Throws a damaged Error if it is malformed or has been changed.
std::optional<Secret> age_decrypt(std::string_view file, const Identity& identity);
std::optional<Secret> age_decrypt(std::string_view file, const Secret& passphrase);

}  // namespace vfarch::keys
