// age does not say who has encrypted a file. Whoever can write to the bucket and knows a public key could put there an
// archive whose key he has chosen, or a plain one, and the next append would hand him the backup. So a writer adds only
// to an archive that is its own: see KeyRing::owns(). A copy may keep a stranger's key, as long as it holds nothing but
// what that key opens already.

#include "write/keyed_output.h"

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "keys/key_ring.h"
#include "write/sealed_output.h"
#include "write/signing.h"

namespace vfarch::packing {
namespace {

[[noreturn]] void refuse_writing(const std::string& name, std::string cause) {
  throw Error(ErrorKind::refused, {.file = name, .cause = std::move(cause)});
}

bool names_recipients(const Keys& keys) { return !keys.recipients.empty() || !keys.recipients_files.empty(); }

bool wants_encryption(const Keys& keys, const KeyRing& ring) {
  if (keys.encrypt == Encryption::no && names_recipients(keys))
    throw Error(ErrorKind::invalid_argument, "an archive that is not encrypted has no recipients");
  return keys.encrypt == Encryption::yes ||
         (keys.encrypt == Encryption::automatic && (ring.has_key() || names_recipients(keys)));
}

/// The origin whose keys a copy keeps, or null.
const read::Unlocked* heir_among(std::span<const Origin> origins, KeyRing& ring) {
  for (const Origin& origin : origins) {
    if (origin.is_replaced && origin.sealing != nullptr &&
        ring.owns(origin.sealing->file.area(), origin.sealing->access))
      return origin.sealing;
  }
  const auto is_as_first = [&](const Origin& origin) { return origin.has_key_of(origins[0]); };
  return !origins.empty() && std::ranges::all_of(origins, is_as_first) ? origins[0].sealing : nullptr;
}

std::unique_ptr<Output> encrypt_new(std::unique_ptr<Output> file, const Keys& keys, std::span<const Origin> origins) {
  const std::shared_ptr<KeyRing> ring = KeyRing::of(keys);
  const bool copies_secrets = keys.encrypt != Encryption::no && std::ranges::any_of(origins, &Origin::sealing);
  if (!wants_encryption(keys, *ring) && !copies_secrets) return file;
  if (const read::Unlocked* const heir = chooses_encryption(keys) ? nullptr : heir_among(origins, *ring))
    return seal_new(std::move(file), heir->access);

  keys::Access access = keys::Access::make();
  for (const keys::Recipient& recipient : read_recipients(keys.recipients, keys.recipients_files))
    access.add(recipient);
  // An archive for someone else must not pass for the writer's own only because the environment has a key.
  const bool is_for_others =
      names_recipients(keys) && (!ring->has_key() || (ring->is_from_environment() && keys.encrypt != Encryption::yes));
  if (!is_for_others) ring->admit_to(access, file->path());
  return seal_new(std::move(file), access);
}

std::unique_ptr<Output> encrypt_append(std::unique_ptr<Output> file, const Keys& keys, const WarningHandler& warn) {
  const std::string name = file->path();
  std::optional<read::SealedFile> sealed = read::SealedFile::open(file->written());
  if (!sealed) {
    if (wants_encryption(keys, *KeyRing::of(keys))) read::check_header(*file->open_for_reading());
    require_own(nullptr, name, keys);
    return file;
  }
  if (keys.encrypt == Encryption::no)
    refuse_writing(
        name, "is encrypted, and so is all that is added to it; vfpack --from-archive --no-encrypt makes a plain copy");
  Keys with_one_ring = keys;
  with_one_ring.ring = KeyRing::of(keys);
  read::Unlocked archive = read::Unlocked::of(*std::move(sealed), with_one_ring);
  require_own(&archive, name, with_one_ring);
  for (const keys::Recipient& recipient : read_recipients(keys.recipients, keys.recipients_files)) {
    if (std::ranges::count(archive.access.recipients(), recipient) == 0)
      refuse_writing(name, fmt::format("is not encrypted for {}; 'vfarch key add' lets that key open all of it",
                                       recipient.text()));
  }

  const read::SealedEnd end = archive.file.find_end();
  if (end.blocks == 0 || end.tail == read::Tail::damaged) {
    throw Error(ErrorKind::damaged, {.file = name,
                                     .cause = archive.file.describe_tail(end) +
                                              ", so nothing is appended; 'vfarch repair' may restore them",
                                     .is_archive_damage = true});
  }
  if (end.tail == read::Tail::unfinished && warn)
    warn(fmt::format("{}: cutting off {} bytes of an unfinished append", name,
                     archive.file.source()->size() - end.size()));
  return seal_append(std::move(file), std::move(archive), end.blocks);
}

}  // namespace

bool chooses_encryption(const Keys& keys) { return keys.encrypt != Encryption::automatic || names_recipients(keys); }

std::vector<keys::Recipient> read_recipients(std::span<const std::string> texts, std::span<const std::string> files) {
  std::vector<keys::Recipient> all;
  for (const std::string& text : texts) all.push_back(keys::Recipient::parse(text));
  for (const std::string& path : files) {
    for (keys::Recipient& recipient : keys::Recipient::read(path)) all.push_back(std::move(recipient));
  }
  return all;
}

std::unique_ptr<Output> create_with_keys(std::unique_ptr<Output> file, const Keys& keys,
                                         std::span<const Origin> origins) {
  auto output = encrypt_new(std::move(file), keys, origins);
  sign_commits(*output, false, keys);
  return output;
}

void require_own(const read::Unlocked* archive, const std::string& name, const Keys& keys) {
  const std::shared_ptr<KeyRing> ring = KeyRing::of(keys);
  if (archive == nullptr) {
    if (!wants_encryption(keys, *ring)) return;
    refuse_writing(
        name, fmt::format("is not encrypted, although {}; if it should be, someone may have replaced it. vfpack "
                          "--from-archive encrypts it, and --no-encrypt leaves it plain",
                          ring->is_from_environment() ? "the environment names a key" : "encryption was asked for"));
  }
  if (ring->owns(archive->file.area(), archive->access)) return;
  refuse_writing(name,
                 "was not made with this identity, and whoever made it can read what is added; if you know where it "
                 "comes from, run 'vfarch key adopt'");
}

std::unique_ptr<Output> repair_with_keys(std::unique_ptr<Output> file, const read::Unlocked* sealing,
                                         const std::string& name, const Keys& keys) {
  if (sealing != nullptr && keys.encrypt != Encryption::no) return seal_new(std::move(file), sealing->access);
  require_own(nullptr, name, keys);
  return file;
}

std::unique_ptr<Output> append_with_keys(std::unique_ptr<Output> file, const Keys& keys, const WarningHandler& warn) {
  auto output = encrypt_append(std::move(file), keys, warn);
  sign_commits(*output, true, keys);
  return output;
}

}  // namespace vfarch::packing
