#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "vfarch/archive.h"

namespace vfarch {

/// Makes a secret key's file and a public key's, in minisign's forms, and returns the public key's line. Neither may
/// exist. The passphrase comes from the file that VFARCH_SIGN_PASSPHRASE_FILE names, or else from the terminal.
std::string make_signing_key(const std::string& secret_path, const std::string& public_path, bool with_passphrase);

struct SignOptions {
  Keys keys;          ///< Needs `signing_key`. `trust` has other keys whose signature this one may go on from.
  bool anew = false;  ///< Vouches for all bytes as they are, whatever signature they have.
  WarningHandler warn;
  std::function<void(std::uint64_t bytes_done, std::uint64_t bytes_total)> progress;
};

struct SignSummary {
  std::uint32_t generation = 0;         ///< The newest.
  std::uint32_t signed_generation = 0;  ///< The newest that had a trusted signature before, or 0.
  std::uint64_t adopted_bytes = 0;      ///< Those that had none, and were signed as they were found.
  std::uint64_t written_bytes = 0;      ///< 0 if it was signed with this key and name already.
};

/// Appends a signature. What an earlier one covers is not read again, so bytes that were changed since stay unsigned.
SignSummary sign_archive(const std::string& path, const SignOptions& options);

struct SignatureInfo {
  std::string key_id;  ///< 16 hexadecimal digits, as minisign shows them.
  std::string name;
  std::uint32_t generation = 0;
  bool is_verified = false;  ///< The archive was opened with that key in Keys::trust. Otherwise all this is a claim.
  std::string statement;     ///< The signed text,
  std::string minisig;       ///< and its signature as `minisign -V` takes it.
};

/// The signature of the newest generation, if it has one that is not damaged.
std::optional<SignatureInfo> signature_of(const Archive& archive);

}  // namespace vfarch
