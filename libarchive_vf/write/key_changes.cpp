// The commands that touch the keys area alone. In a file its copies are replaced one at a time, each synced before the
// next, and the one that readers use goes last. So a crash leaves a sound copy, and readers see the change only once
// all have it. An object in a bucket is sent again, and replaced in one step.

#include <algorithm>
#include <functional>
#include <utility>

#include <fmt/format.h>

#include "io/remote_module.h"
#include "keys/key_file.h"
#include "keys/key_ring.h"
#include "read/layers.h"
#include "vfarch/tooling/encryption.h"
#include "write/existing_file.h"
#include "write/key_copies.h"
#include "write/keyed_output.h"

namespace vfarch {
namespace {

using Source = std::shared_ptr<const io::ByteSource>;

[[noreturn]] void refuse_key_change(const std::string& name, std::string cause) {
  throw Error(ErrorKind::refused, {.file = name, .cause = std::move(cause)});
}

KeyList list_of(const keys::Access& access) {
  KeyList list{.passphrases = access.passphrases.size()};
  for (const keys::Access::Member& member : access.members)
    list.recipients.push_back({member.recipient.text(), member.mark.find_first_not_of('\0') != std::string::npos});
  return list;
}

read::Unlocked unlock_sealed(const Source& source, const Keys& keys) {
  std::optional<read::SealedFile> file = read::SealedFile::open(source);
  if (file) return read::Unlocked::of(*std::move(file), keys);
  read::check_header(read::ArchiveFile(source));
  refuse_key_change(source->name(), "is not encrypted; vfpack --from-archive --encrypt makes a copy that is");
}

Source open_for_keys(const std::string& path) { return io::open_source(path, {.fresh = true, .tail_size = 0}); }

/// What is to be written, and which copy readers use so far.
struct NewArea {
  format::KeysArea area;
  std::uint64_t used_offset = 0;
};

void replace_keys(const std::string& path, const std::function<NewArea(const Source&)>& make) {
  if (!is_url(path)) {
    const io::Descriptor file = packing::lock_for_appending(path);
    const auto [area, used_offset] = make(packing::source_of(file, path));
    return packing::write_key_copies(file, path, area, used_offset);
  }
  // First, so that the upload fails if the object changes after it was read.
  const auto output = packing::Output::create(path, true, packing::Reading::none, {&path, 1});
  const Source source = open_for_keys(path);
  packing::copy_with_keys(read::ArchiveFile(source), source->size(), make(source).area, *output);
  output->commit();
}

void remove_keys(keys::Access& access, std::span<const std::string> names, const std::string& archive) {
  std::vector<std::string> passphrases = access.passphrases;
  for (const std::string& name : names) {
    if (!name.starts_with("passphrase")) {
      const keys::Recipient recipient = keys::Recipient::parse(name);
      if (std::erase_if(access.members,
                        [&](const keys::Access::Member& member) { return member.recipient == recipient; }) == 0)
        refuse_key_change(archive, "has no key " + name);
      continue;
    }
    std::size_t number = 0;
    while (number < passphrases.size() && name != fmt::format("passphrase-{}", number + 1)) ++number;
    if (number == passphrases.size())
      refuse_key_change(archive, "has no such passphrase; 'vfarch key list' shows their names");
    std::erase(access.passphrases, passphrases[number]);
  }
}

keys::Secret new_passphrase(const KeyChange& change, const std::string& archive) {
  if (change.new_passphrase_file.empty() && !keys::has_terminal())
    throw Error(ErrorKind::invalid_argument,
                "there is no terminal to ask for the new passphrase on; use --new-passphrase-file");
  keys::Secret passphrase = change.new_passphrase_file.empty() ? keys::ask_for_passphrase({archive, "", true})
                                                               : keys::passphrase_from_file(change.new_passphrase_file);
  if (passphrase.view().empty()) throw Error(ErrorKind::invalid_argument, "the passphrase is empty");
  return passphrase;
}

/// The id in the first block that `key` opens.
std::string find_file_id(const Source& source, const keys::ArchiveKey& key) {
  const read::SealedFile file(source, {}, 0);
  std::string id;
  file.for_each_block(0, std::min(file.block_count(), 2 * format::kBlockAfterKeys),
                      [&](std::uint64_t number, std::string_view bytes) {
                        if (!id.empty() || bytes.size() != format::kSealedBlockSize) return;
                        std::string block(bytes);
                        if (key.open_block(block, number, bytes.substr(1, format::kFileIdSize)))
                          id = bytes.substr(1, format::kFileIdSize);
                      });
  if (id.empty()) refuse_key_change(source->name(), "these keys are another archive's");
  return id;
}

}  // namespace

std::string make_identity(const std::string& path) {
  keys::expect_secret();
  const keys::Identity identity(keys::random_secret(keys::kKeySize));
  identity.write(path);
  return identity.recipient.text();
}

std::optional<KeyList> keys_of(const Archive& archive) {
  const read::Unlocked* const sealing = read::sealing_of(archive);
  return sealing != nullptr ? std::optional(list_of(sealing->access)) : std::nullopt;
}

KeyList list_keys(const std::string& path, const Keys& keys) {
  return list_of(unlock_sealed(open_for_keys(path), keys).access);
}

KeyList change_keys(const std::string& path, const Keys& given, const KeyChange& change) {
  const Keys keys = with_ring(given);
  const std::vector<keys::Recipient> added = packing::read_recipients(change.add, change.add_files);
  KeyList result;
  replace_keys(path, [&](const Source& source) {
    const read::Unlocked archive = unlock_sealed(source, keys);
    const std::string& name = source->name();
    // A passphrase that is added to a stranger's archive would vouch for it from then on.
    if (!change.adopt) packing::require_own(&archive, name, keys);
    keys::Access access = archive.access;
    remove_keys(access, change.remove, name);
    for (const keys::Recipient& recipient : added) access.add(recipient);
    if (change.add_passphrase) access.add(new_passphrase(change, name));
    if (access.members.empty() && access.passphrases.empty())
      refuse_key_change(name, "that is its last key, and nobody could open it again; add another first");
    for (const keys::Identity& identity : keys.ring->identities()) access.adopt(identity);
    result = list_of(access);
    return NewArea{access.to_area(archive.file.area().file_id), archive.file.area_offset()};
  });
  return result;
}

std::string export_keys(const std::string& path, const Keys& given) {
  const Keys keys = with_ring(given);
  const read::Unlocked archive = unlock_sealed(open_for_keys(path), keys);
  // Only a crafted area opens for an identity and yet lists no recipient.
  if (archive.access.members.empty() && keys.ring->passphrase() == nullptr)
    refuse_key_change(archive.file.name(), "lists no recipient, so only its passphrase can export its keys");
  const std::string area = archive.file.area().encode();
  const keys::Secret text(keys::kKeySize + area.size());
  std::ranges::copy(area, std::ranges::copy(archive.access.key->bytes(), text.bytes().begin()).out);
  return archive.access.members.empty() ? keys::age_encrypt(text.view(), *keys.ring->passphrase())
                                        : keys::age_encrypt(text.view(), archive.access.recipients());
}

KeyList import_keys(const std::string& path, const Keys& keys, const std::string& exported_path) {
  const std::string exported(keys::read_key_file(exported_path).view());
  format::KeysArea wrapping;
  (exported.find("\n-> scrypt ") == exported.find('\n') ? wrapping.passphrases.emplace_back()
                                                        : wrapping.for_recipients) = exported;
  std::optional<keys::Access> access;
  try {
    const keys::Secret text = KeyRing::of(keys)->unwrap(wrapping, exported_path);
    const auto area = format::KeysArea::decode(text.view().substr(std::min(keys::kKeySize, text.view().size())));
    format::require(area.has_value(), "");
    access = keys::Access::open(area.value(), std::make_shared<const keys::ArchiveKey>(
                                                  keys::copy_secret(text.view().substr(0, keys::kKeySize))));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    refuse_key_change(exported_path, "is not what 'vfarch key export' writes, or is damaged");
  }
  replace_keys(path, [&](const Source& source) {
    return NewArea{access.value().to_area(find_file_id(source, *access.value().key))};
  });
  return list_of(access.value());
}

}  // namespace vfarch
