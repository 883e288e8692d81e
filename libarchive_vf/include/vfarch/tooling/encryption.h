#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// The same keys, whose copies read each secret once, and open each archive's key once. Change no key after this.
Keys with_ring(Keys keys);

/// For a program: once it has read a secret of an encrypted archive, it leaves no core dump.
void keep_secrets_from_dumps();

/// Makes a file with a new secret key in age's form, and returns the public key. The file must not exist.
std::string make_identity(const std::string& path);

/// Who can open an encrypted archive.
struct KeyList {
  struct Recipient {
    std::string key;
    bool writes = false;  ///< It has made or adopted the archive.
  };

  std::vector<Recipient> recipients;
  std::size_t passphrases = 0;
};

/// Nothing if it is not encrypted.
std::optional<KeyList> keys_of(const Archive& archive);

/// The same. It reads the keys area alone, and refuses a plain archive.
KeyList list_keys(const std::string& path, const Keys& keys);

struct KeyChange {
  std::vector<std::string> add;        ///< Public keys,
  std::vector<std::string> add_files;  ///< and files of them.
  bool add_passphrase = false;
  std::string new_passphrase_file;  ///< If it is empty, the terminal is asked.
  std::vector<std::string> remove;  ///< Public keys, and "passphrase-N" for the Nth, from 1.
  bool adopt = false;               ///< The identities that open the archive may write to it from now on.
};

/// Changes the keys area of a file or an s3:// object, and returns the result. After a crash the archive opens as
/// before the change or as after it. Refuses to remove the last key.
KeyList change_keys(const std::string& path, const Keys& keys, const KeyChange& change);

/// An age file that holds the archive's key and its keys area, for its recipients, or else for the passphrase.
std::string export_keys(const std::string& path, const Keys& keys);

/// Puts back the keys area that `exported_path` holds, if its key opens the archive's blocks.
KeyList import_keys(const std::string& path, const Keys& keys, const std::string& exported_path);

}  // namespace vfarch
