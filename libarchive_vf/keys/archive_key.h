#pragma once

// The cryptography of a sealed archive, as spec/sealed.md defines it.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "format/container/sealed.h"
#include "keys/age.h"

namespace vfarch::keys {

/// The random key that an archive's recipients and passphrases lead to. Thread-safe.
class ArchiveKey {
 public:
  /// Throws a damaged Error unless it has kKeySize bytes.
  explicit ArchiveKey(Secret key);

  std::string_view bytes() const { return key_.view(); }

  /// Public. No other key has the same.
  const std::string& commitment() const { return commitment_; }

  /// `block` has its flag and its text in their places, and gets the rest.
  void seal_block(std::span<char> block, std::uint64_t number, std::string_view file_id) const;

  /// Leaves the text in its place, and returns how many of its bytes the inner archive has. Nothing if the block was
  /// not sealed with this key for that place in that file.
  std::optional<std::size_t> open_block(std::span<char> block, std::uint64_t number, std::string_view file_id) const;

  /// What only the holder of `identity` can make, to say that this key may be written with.
  std::string mark_of(const Identity& identity) const;

 private:
  Secret key_;
  Secret for_blocks_;
  std::string commitment_;
};

/// Who can open an archive: its keys area, opened.
struct Access {
  struct Member {
    Recipient recipient;
    std::string mark;  ///< Zeros until that recipient has made or adopted the archive.
  };

  /// For a new random key, and nobody.
  static Access make();

  /// Throws a damaged Error unless `area` was written by a holder of `key`.
  static Access open(const format::KeysArea& area, std::shared_ptr<const ArchiveKey> key);

  /// Throws a refused Error if they are too many for the area.
  format::KeysArea to_area(const std::string& file_id) const;

  /// These return whether anything has changed.
  bool add(const Recipient& recipient);
  bool adopt(const Identity& identity);  ///< Of a member: leaves its mark.

  void add(const Secret& passphrase) { passphrases.push_back(age_encrypt(key->bytes(), passphrase)); }

  std::vector<Recipient> recipients() const;
  bool has_mark_of(const Identity& identity) const;

  std::shared_ptr<const ArchiveKey> key;
  std::vector<Member> members = {};
  std::vector<std::string> passphrases = {};  ///< An age file of the key for each.
};

/// Whether this process has held an archive's key. What it then puts in temporary files may be that archive's.
bool has_held_archive_key();

/// From now on, a process that reads a secret of an archive leaves no core dump.
void forbid_dumps_with_secrets();

/// Call it before a secret is read or made.
void expect_secret();

}  // namespace vfarch::keys
