#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "read/sealed/sealed_source.h"
#include "write/output.h"

// Every writer of an archive puts its Output through one of these before it reads or writes that. They decide whether
// and for whom the archive is encrypted, have it signed, and refuse what would give its bytes to someone else.
namespace vfarch::packing {

/// An archive that a new one is made from.
struct Origin {
  const read::Unlocked* sealing = nullptr;  ///< Null if it is plain.
  bool is_replaced = false;

  /// Two plain ones count as having the same.
  bool has_key_of(const Origin& other) const {
    return sealing == nullptr || other.sealing == nullptr
               ? sealing == other.sealing
               : sealing->file.area().commitment == other.sealing->file.area().commitment;
  }
};

/// For a new archive. Unless `keys` says otherwise, it keeps the keys that its origins have in common.
std::unique_ptr<Output> create_with_keys(std::unique_ptr<Output> file, const Keys& keys,
                                         std::span<const Origin> origins = {});

/// For an append. The archive must be plain if the writer has no key, and else its own.
std::unique_ptr<Output> append_with_keys(std::unique_ptr<Output> file, const Keys& keys, const WarningHandler& warn);

/// For the repaired copy of the archive `name`, which is encrypted just as that is. `sealing` is null if it is plain.
std::unique_ptr<Output> repair_with_keys(std::unique_ptr<Output> file, const read::Unlocked* sealing,
                                         const std::string& name, const Keys& keys);

/// Holds the archive `name`, which is null if it is plain, to that same rule.
void require_own(const read::Unlocked* archive, const std::string& name, const Keys& keys);

/// Whether `keys` says by itself how a copy is to be encrypted, if at all.
bool chooses_encryption(const Keys& keys);

/// The public keys, and those in the files.
std::vector<keys::Recipient> read_recipients(std::span<const std::string> texts, std::span<const std::string> files);

}  // namespace vfarch::packing
