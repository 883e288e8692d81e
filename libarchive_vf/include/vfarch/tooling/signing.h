#pragma once

#include <string>

namespace vfarch {

/// Makes a secret key's file and a public key's, in minisign's forms, and returns the public key's line. Neither may
/// exist. The passphrase comes from the file that VFARCH_SIGN_PASSPHRASE_FILE names, or else from the terminal.
std::string make_signing_key(const std::string& secret_path, const std::string& public_path, bool with_passphrase);

}  // namespace vfarch
