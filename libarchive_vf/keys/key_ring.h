#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "keys/archive_key.h"
#include "vfarch/keys.h"

namespace vfarch {

/// The secrets that a Keys names. Each is read when it is first needed, and then kept, as is each archive key that they
/// have opened. Thread-safe.
class KeyRing {
 public:
  explicit KeyRing(const Keys& keys);

  /// The one that `keys` has, or else a new one.
  static std::shared_ptr<KeyRing> of(const Keys& keys);

  /// Whether an identity or the source of a passphrase is named, and whether that was by the environment.
  bool has_key() const { return !identity_files_.empty() || names_passphrase(); }
  bool is_from_environment() const { return is_from_environment_; }

  const std::vector<keys::Identity>& identities();

  /// Opens the keys area of the archive `name`. Throws if there is no key, or a wrong one, or the area is damaged.
  keys::Access unlock(const format::KeysArea& area, const std::string& name);

  /// The same for an age file for these recipients or passphrases. `area` need have only those.
  keys::Secret unwrap(const format::KeysArea& area, const std::string& name);

  /// Whether the key of an area that unlock() has opened is known not to be a stranger's choice: it has the mark of one
  /// of the identities, or the passphrase opens it.
  bool owns(const format::KeysArea& area, const keys::Access& access);

  /// Lets the identities and the passphrase open a new archive. If there are none, it asks for a passphrase.
  void admit_to(keys::Access& access, const std::string& name);

  /// Null unless one is named or has been typed.
  const keys::Secret* passphrase();

 private:
  struct Opened {
    std::shared_ptr<const keys::ArchiveKey> key;
    bool by_passphrase = false;
  };

  bool names_passphrase() const { return !passphrase_file_.empty() || !passphrase_command_.empty(); }
  bool can_ask() const;
  std::optional<keys::Secret> unwrap_by_passphrase(const format::KeysArea& area);
  keys::Secret unwrap(const format::KeysArea& area, const std::string& name, bool& by_passphrase);
  [[noreturn]] void refuse(const format::KeysArea& area, const std::string& name);

  std::vector<std::string> identity_files_;
  std::string passphrase_file_;
  std::string passphrase_command_;
  bool asks_;
  bool is_from_environment_ = false;

  std::recursive_mutex mutex_;
  std::vector<keys::Identity> identities_;  ///< Empty until all are read, and then unchanged.
  std::optional<keys::Secret> passphrase_;
  std::map<std::string, Opened> opened_;  ///< By commitment.
};

}  // namespace vfarch
