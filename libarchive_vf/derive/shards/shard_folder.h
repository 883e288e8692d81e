#pragma once

// What the steps of a sharded pack leave for each other. All of it is archives, so that it is published atomically,
// checksummed, and readable from a URL. Nothing here outlives the job, so none of it is part of the format.
//
//   plan.vfa     The whole tree with its files empty, the dictionaries, each shard's list, and the Outline.
//   NAME.vfa     A shard. Its name is a hash of its list and the options, so a file that changes changes the name.
//   joined.vfa   Its label identifies the output, for a join that is run again after the output was published.

#include <functional>
#include <optional>

#include "derive/shards/shard_list.h"
#include "read/reader.h"
#include "vfarch/tooling/shards.h"

namespace vfarch::packing {

inline constexpr format::SectionType kOutlineSection = format::section_type("plan");

/// A list is one or more of these. The identity is the shard's number times 2^32, plus the section's.
inline constexpr format::SectionType kListSection = format::section_type("list");

/// The label of a shard that lacks nothing.
inline constexpr std::string_view kWholeLabel = "whole";

struct Outline {
  struct Shard {
    std::string name;
    std::string first_path;
    std::uint64_t first_offset = 0;
  };

  std::string recipe;  ///< The version, the sources, and the options that decide a shard's bytes.
  std::vector<Shard> shards;
  std::vector<std::string> stale;  ///< The names that only earlier plans had.

  std::string encode() const;
  static Outline decode(std::string_view payload);
};

class ShardFolder {
 public:
  /// If the job's output is encrypted, so is all here, for the job's own keys. Nothing here is signed.
  ShardFolder(std::string location, const Keys& keys);

  /// Of the archive of this name.
  std::string location_of(std::string_view name) const;

  /// Refuses one that is not the job's own, as an append does.
  Archive open(std::string_view name) const;

  /// Nothing if it is missing or damaged. Any other failure is thrown.
  std::optional<Archive> find(std::string_view name) const;

  /// It takes the place of any that is there. The first call makes the folder.
  std::unique_ptr<Output> create(std::string_view name, Reading reading) const;

  /// Removes those of the archives that are there, and then the folder if it is empty.
  void remove(std::span<const std::string> names) const;

 private:
  std::string location_;
  Keys keys_;
};

/// plan.vfa, open for reading.
class StoredPlan {
 public:
  static constexpr std::string_view kName = "plan";

  explicit StoredPlan(Archive archive);

  /// Throws unless the folder has the plan with that token.
  StoredPlan(const ShardFolder& folder, std::uint32_t token);

  const read::Reader& reader() const { return read::Reader::of(archive_); }
  const Outline& outline() const { return outline_; }

  /// The payloads of its dictionaries.
  std::vector<std::string> dictionaries() const;

  void for_each_item(std::uint32_t shard, const std::function<void(const ShardItem&)>& visit) const;

 private:
  /// Empty if there is none.
  std::string section(format::SectionType type, std::uint64_t identity) const;

  Archive archive_;
  Outline outline_;
};

/// See ShardPlan::token.
inline std::uint32_t token_of(const Outline& outline) { return format::checksum(outline.encode()); }

/// Indexes and parity are for the output. The plan and the shards have none.
inline Settings without_extras(const PackOptions& options) {
  Settings settings(options);
  settings.extras = {};
  return settings;
}

}  // namespace vfarch::packing
