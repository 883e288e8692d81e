#pragma once

// Keys and signatures in the forms of minisign (https://jedisct1.github.io/minisign/), so that either program can use
// the other's. Errors name a key's file, and never show what it holds.

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "keys/sodium.h"

namespace vfarch::keys {

struct PublicKey {
  format::KeyId id{};  ///< Only says which key to try. Anyone can make another with the same.
  std::array<char, 32> bytes{};

  bool has_signed(std::string_view text, const format::Minisig& minisig) const;

  /// The line of its file.
  std::string text() const;

  bool operator==(const PublicKey&) const = default;
};

/// Each of `given` is a key's line, or else a file with at least one such line.
std::vector<PublicKey> read_public_keys(std::span<const std::string> given);

class SecretKey {
 public:
  static SecretKey generate();

  /// Asks for the passphrase if it has one.
  static SecretKey read(const std::string& path);

  /// Makes both files, or neither.
  void write(const std::string& secret_path, const std::string& public_path, bool with_passphrase) const;

  const PublicKey& public_key() const { return public_; }
  format::Minisig sign(std::string_view text) const;

 private:
  SecretKey(std::string_view id, std::string_view seed);

  Secret secret_;
  PublicKey public_;
};

/// 16 hexadecimal digits, as minisign shows them.
std::string shown_id(const format::KeyId& id);

/// The file that `minisign -V` takes.
std::string minisig_text(const format::Minisig& minisig);

}  // namespace vfarch::keys
