#pragma once

#include <memory>
#include <string>
#include <vector>

namespace vfarch {

class KeyRing;

/// Whether what a writer makes is encrypted. With `automatic` it is if the writer has any key or recipient, or copies
/// from an encrypted archive.
enum class Encryption { automatic, yes, no };

/// The keys that open, encrypt, verify and sign an archive. Secrets are named by their files, so this holds none.
///
/// If no identity and no source of a passphrase is given, VFARCH_IDENTITY and VFARCH_PASSPHRASE_FILE name the files.
/// A missing key is a refused Error with the number ENOKEY, and a wrong one has EKEYREJECTED.
struct Keys {
  std::vector<std::string> identities = {};  ///< Files of age's secret keys.
  std::string passphrase_file = {};          ///< Its first line is the passphrase.
  std::string passphrase_command = {};       ///< The same for what /bin/sh prints for this.
  bool ask = false;                          ///< Without those two, a passphrase may be asked for on the terminal.

  /// Files of minisign's public keys, or such keys themselves. A reader returns only what one of them has signed.
  std::vector<std::string> trust = {};
  std::string signed_name = {};  ///< Unless empty: a signature states this name, and a reader demands it.

  // For writers.
  Encryption encrypt = Encryption::automatic;
  std::vector<std::string> recipients = {};        ///< age's public keys, which open a new archive beside those above.
  std::vector<std::string> recipients_files = {};  ///< Files of such keys.
  std::string signing_key = {};                    ///< The file of the minisign key that signs each generation.

  /// Set by vfarch itself, so that copies of this value read each secret only once.
  std::shared_ptr<KeyRing> ring = {};
};

}  // namespace vfarch
