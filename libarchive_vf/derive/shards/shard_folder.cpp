#include "derive/shards/shard_folder.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include <fmt/format.h>

#include "io/parallel.h"
#include "io/remote_module.h"
#include "keys/key_ring.h"
#include "pack/plan/pack_plan.h"
#include "read/layers.h"
#include "tree/directory_cursor.h"
#include "tree/disk_directory.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"

namespace vfarch::packing {
namespace {

/// Removing an object is all waiting.
constexpr unsigned kRemovalsAtOnce = 16;

void remove_file(const std::string& location) {
  if (is_url(location)) return io::remote_module(location).remove(location);
  if (::unlink(location.c_str()) != 0 && errno != ENOENT) io::fail(location, "remove");
}

}  // namespace

std::string Outline::encode() const {
  std::string out;
  format::put_text(out, recipe);
  format::put_varint(out, shards.size());
  for (const Shard& shard : shards) {
    format::put_text(out, shard.name);
    format::put_text(out, shard.first_path);
    format::put_varint(out, shard.first_offset);
  }
  for (const std::string& name : stale) format::put_text(out, name);
  return out;
}

Outline Outline::decode(std::string_view payload) {
  format::Fields fields(payload, "the plan of the shards");
  const auto take_name = [&] {
    std::string name(fields.text());
    if (!format::is_valid_name(name)) fields.fail("has an invalid name");
    return name;
  };
  Outline outline{std::string(fields.text())};
  for (std::uint64_t count = fields.varint(); outline.shards.size() < count;)
    outline.shards.push_back({take_name(), std::string(fields.text()), fields.varint()});
  while (!fields.rest().empty()) outline.stale.push_back(take_name());
  return outline;
}

ShardFolder::ShardFolder(std::string location, const Keys& keys)
    : location_(std::move(location)),
      keys_{.encrypt = keys.encrypt == Encryption::no ? Encryption::no : Encryption::automatic,
            .ring = KeyRing::of(keys)} {
  if (keys.encrypt != Encryption::no && chooses_encryption(keys) && !keys_.ring->has_key()) {
    throw Error(
        ErrorKind::invalid_argument,
        "to be encrypted, a pack in shards needs --identity or --passphrase-file, with which it reads them back");
  }
}

Archive ShardFolder::open(std::string_view name) const {
  Archive archive = Archive::open(location_of(name), {.cache_size = kCacheForCopying, .keys = keys_});
  require_own(read::sealing_of(archive), shown_name(location_of(name)), keys_);
  return archive;
}

std::string ShardFolder::location_of(std::string_view name) const {
  return fmt::format("{}{}{}.vfa", location_, location_.ends_with('/') ? "" : "/", name);
}

std::optional<Archive> ShardFolder::find(std::string_view name) const {
  try {
    return open(name);
  } catch (const Error& error) {
    // A damaged one is made again. After any other failure it may well be there, and whole.
    const bool is_absent = error.kind() == ErrorKind::not_found || error.facts().number == ENOENT;
    const bool is_damaged =
        error.kind() == ErrorKind::damaged || (error.kind() == ErrorKind::not_an_archive && name != StoredPlan::kName);
    if (!is_absent && !is_damaged) throw;
    return std::nullopt;
  }
}

std::unique_ptr<Output> ShardFolder::create(std::string_view name, Reading reading) const {
  if (!is_url(location_) && ::mkdir(location_.c_str(), ACCESSPERMS) != 0 && errno != EEXIST)
    io::fail(location_, "create the directory");
  // All take the plan's key, or the join would spend a second on the passphrase of each.
  const std::optional<Archive> plan = keys_.ring->has_key() ? find(StoredPlan::kName) : std::nullopt;
  return create_with_keys(Output::create_unlocked(location_of(name), reading), keys_,
                          {{{plan ? read::sealing_of(*plan) : nullptr}}});
}

void ShardFolder::remove(std::span<const std::string> names) const {
  io::parallel_for(names.size(), is_url(location_) ? kRemovalsAtOnce : 1,
                   [&](std::size_t i) { remove_file(location_of(names[i])); });
  if (is_url(location_) || ::access(location_.c_str(), F_OK) != 0) return;
  // Where a filesystem has no nameless files, a step that was killed has left what it was writing.
  for (const std::string& name : tree::list_directory(tree::DiskRoot(location_).descriptor(), location_)) {
    if (name.starts_with(kTemporaryPrefix)) remove_file(location_ + '/' + name);
  }
  ::rmdir(location_.c_str());
}

StoredPlan::StoredPlan(Archive archive) : archive_(std::move(archive)) {
  const std::string payload = section(kOutlineSection, 0);
  if (payload.empty()) {
    throw Error(ErrorKind::refused,
                reader().file().path() + ": is no plan of shards, and is kept; give the job another folder");
  }
  outline_ = reader().naming_errors([&] { return Outline::decode(payload); });
}

StoredPlan::StoredPlan(const ShardFolder& folder, std::uint32_t token) : StoredPlan(folder.open(kName)) {
  if (token_of(outline_) != token)
    throw Error(ErrorKind::refused, reader().file().path() + ": another job has replaced it; run one at a time");
}

std::string StoredPlan::section(format::SectionType type, std::uint64_t identity) const {
  return reader().naming_errors([&] {
    const format::SectionRef ref = read::find_section(reader().sections(), type, identity);
    return ref ? reader().file().read_section(ref, type, identity, reader().file().size()) : "";
  });
}

std::vector<std::string> StoredPlan::dictionaries() const {
  std::vector<std::string> payloads;
  while (!payloads.emplace_back(section(format::kDictionarySection, payloads.size() + 1)).empty()) {
  }
  payloads.pop_back();
  return payloads;
}

void StoredPlan::for_each_item(std::uint32_t shard, const std::function<void(const ShardItem&)>& visit) const {
  std::string payload;
  for (std::uint64_t part = std::uint64_t{shard} << 32; !(payload = section(kListSection, part)).empty(); ++part) {
    for (format::Fields fields(payload, "a shard's list"); !fields.rest().empty();) visit(ShardItem::take(fields));
  }
}

}  // namespace vfarch::packing
