// Identities are tried first, because they cost nothing, and then the passphrase, which costs a second for each that
// the archive has. The terminal comes last. The three ways to fail have three messages: no key, a wrong key, and
// damage.

#include "keys/key_ring.h"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <utility>

#include <fmt/format.h>

#include "keys/key_file.h"
#include "keys/minisign.h"
#include "vfarch/error.h"
#include "vfarch/tooling/encryption.h"

namespace vfarch {
namespace {

constexpr const char* kIdentityVariable = "VFARCH_IDENTITY";
constexpr const char* kPassphraseVariable = "VFARCH_PASSPHRASE_FILE";

std::string value_of_variable(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

KeyRing::KeyRing(const Keys& keys)
    : identity_files_(keys.identities),
      passphrase_file_(keys.passphrase_file),
      passphrase_command_(keys.passphrase_command),
      asks_(keys.ask) {
  if (!passphrase_file_.empty() && !passphrase_command_.empty())
    throw Error(ErrorKind::invalid_argument, "a passphrase can come from a file or from a command, but not from both");
  if (has_key()) return;
  if (std::string path = value_of_variable(kIdentityVariable); !path.empty()) identity_files_ = {std::move(path)};
  passphrase_file_ = value_of_variable(kPassphraseVariable);
  is_from_environment_ = has_key();
}

std::shared_ptr<KeyRing> KeyRing::of(const Keys& keys) {
  return keys.ring ? keys.ring : std::make_shared<KeyRing>(keys);
}

const std::vector<keys::Identity>& KeyRing::identities() {
  const std::lock_guard lock(mutex_);
  if (!identities_.empty() || identity_files_.empty()) return identities_;
  keys::expect_secret();
  std::vector<keys::Identity> all;
  for (const std::string& path : identity_files_) {
    for (keys::Identity& identity : keys::Identity::read(path)) all.push_back(std::move(identity));
  }
  return identities_ = std::move(all);
}

const keys::Secret* KeyRing::passphrase() {
  const std::lock_guard lock(mutex_);
  if (!passphrase_ && names_passphrase()) {
    keys::expect_secret();
    passphrase_.emplace(passphrase_file_.empty() ? keys::passphrase_from_command(passphrase_command_)
                                                 : keys::passphrase_from_file(passphrase_file_));
  }
  return passphrase_ ? &*passphrase_ : nullptr;
}

bool KeyRing::can_ask() const { return asks_ && !names_passphrase() && keys::has_terminal(); }

std::optional<keys::Secret> KeyRing::unwrap_by_passphrase(const format::KeysArea& area) {
  if (area.passphrases.empty() || passphrase() == nullptr) return std::nullopt;
  for (const std::string& file : area.passphrases) {
    if (auto text = keys::age_decrypt(file, *passphrase())) return text;
  }
  return std::nullopt;
}

keys::Secret KeyRing::unwrap(const format::KeysArea& area, const std::string& name, bool& by_passphrase) {
  if (!area.for_recipients.empty()) {
    for (const keys::Identity& identity : identities()) {
      if (auto text = keys::age_decrypt(area.for_recipients, identity)) return *std::move(text);
    }
  }
  by_passphrase = true;
  if (auto text = unwrap_by_passphrase(area)) return *std::move(text);
  if (!area.passphrases.empty() && can_ask()) {
    keys::expect_secret();
    passphrase_.emplace(keys::ask_for_passphrase({name, kPassphraseVariable}));
    if (passphrase_->view().empty()) passphrase_.reset();
    if (auto text = unwrap_by_passphrase(area)) return *std::move(text);
  }
  refuse(area, name);
}

keys::Secret KeyRing::unwrap(const format::KeysArea& area, const std::string& name) {
  const std::lock_guard lock(mutex_);
  bool by_passphrase = false;
  return unwrap(area, name, by_passphrase);
}

void KeyRing::refuse(const format::KeysArea& area, const std::string& name) {
  const bool has_identity = !identity_files_.empty();
  const bool has_passphrase = names_passphrase() || passphrase_;
  const std::string needed =
      area.passphrases.empty()      ? fmt::format("an identity (--identity, or {})", kIdentityVariable)
      : area.for_recipients.empty() ? fmt::format("a passphrase (--passphrase-file, or {})", kPassphraseVariable)
                                    : "an identity or a passphrase (--identity, or --passphrase-file)";
  if (!has_identity && !has_passphrase) {
    throw Error(ErrorKind::refused,
                {.file = name, .cause = "is encrypted, and no key was given; it needs " + needed, .number = ENOKEY});
  }
  const bool is_right_kind =
      (has_identity && !area.for_recipients.empty()) || (has_passphrase && !area.passphrases.empty());
  const std::string tried =
      !has_identity ? "the passphrase does not open it"
                    : fmt::format("{} key in {} opens it", has_passphrase ? "neither the passphrase nor a" : "no",
                                  fmt::join(identity_files_, " or "));
  throw Error(ErrorKind::refused, {.file = name,
                                   .cause = "wrong key: " + tried + (is_right_kind ? "" : "; it needs " + needed),
                                   .number = EKEYREJECTED});
}

keys::Access KeyRing::unlock(const format::KeysArea& area, const std::string& name) {
  const std::lock_guard lock(mutex_);
  if (const auto found = opened_.find(area.commitment); found != opened_.end())
    return keys::Access::open(area, found->second.key);
  Opened opened;
  opened.key = std::make_shared<const keys::ArchiveKey>(unwrap(area, name, opened.by_passphrase));
  keys::Access access = keys::Access::open(area, opened.key);
  opened_.emplace(area.commitment, std::move(opened));
  return access;
}

bool KeyRing::owns(const format::KeysArea& area, const keys::Access& access) {
  const std::lock_guard lock(mutex_);
  Opened& opened = opened_.at(area.commitment);
  if (opened.by_passphrase ||
      std::ranges::any_of(identities(), [&](const keys::Identity& one) { return access.has_mark_of(one); }))
    return true;
  // A stranger can copy the passphrase's file from the true archive into his own, so what counts is the key that it
  // holds.
  const std::optional<keys::Secret> key = unwrap_by_passphrase(area);
  return opened.by_passphrase = key && keys::are_equal(key->view(), access.key->bytes());
}

void KeyRing::admit_to(keys::Access& access, const std::string& name) {
  const std::lock_guard lock(mutex_);
  for (const keys::Identity& identity : identities()) {
    access.add(identity.recipient);
    access.adopt(identity);
  }
  if (!has_key()) {
    if (!can_ask()) {
      throw Error(ErrorKind::refused, {.file = name,
                                       .cause = "cannot be encrypted without a key; give --identity, --recipient or "
                                                "--passphrase-file, or run this on a terminal",
                                       .number = ENOKEY});
    }
    passphrase_.emplace(keys::ask_for_passphrase({name, kPassphraseVariable, true}));
  } else if (!names_passphrase()) {
    return;
  }
  if (passphrase()->view().empty()) throw Error(ErrorKind::invalid_argument, "the passphrase is empty");
  access.add(*passphrase());
  opened_.emplace(access.key->commitment(), Opened{access.key, true});
}

Keys with_ring(Keys keys) {
  keys.ring = KeyRing::of(keys);
  // A file of trusted keys may be a pipe, and a mount opens its archive again from another directory.
  const std::vector<keys::PublicKey> trusted = keys::read_public_keys(std::exchange(keys.trust, {}));
  for (const keys::PublicKey& key : trusted) keys.trust.push_back(key.text());
  return keys;
}

void keep_secrets_from_dumps() { keys::forbid_dumps_with_secrets(); }

}  // namespace vfarch
