#include <algorithm>
#include <optional>
#include <vector>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "commands.h"
#include "generations.h"
#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/signing.h"

namespace vfarch::commands {
namespace {

using Part = std::pair<std::string_view, std::uint64_t>;

std::vector<Part> parts_of(const SpaceUsage& usage) {
  return {{"dictionary", usage.dictionary}, {"rules", usage.rules},    {"codewords", usage.codewords},
          {"stored", usage.stored},         {"index", usage.index},    {"catalog", usage.catalog},
          {"optional", usage.optional},     {"framing", usage.framing}};
}

std::vector<Part> rough_parts_of(const SpaceUsage& usage) {
  return {{"dictionary", usage.dictionary},
          {"heads", usage.rules},
          {"codewords", usage.codewords},
          {"stored", usage.stored},
          {"the rest", usage.framing}};
}

double percent(std::uint64_t part, std::uint64_t whole) {
  return 100.0 * static_cast<double>(part) / static_cast<double>(std::max<std::uint64_t>(whole, 1));
}

void print_indexes(const Archive& archive) {
  const std::vector<IndexUsage> indexes = index_usage(archive);
  if (indexes.empty()) return;
  cli::print("{:12}{:>14}\n", "search index", "bytes");
  for (const IndexUsage& index : indexes) {
    cli::print("{:12}{:>14}", index.name, index.bytes);
    if (!index.is_usable) cli::print("  not in use; 'vfarch index --self={}' brings it up to date", index.name);
    cli::print("\n");
  }
  cli::print("\n");
}

void print_signature(const Archive& archive) {
  const std::optional<SignatureInfo> signature = signature_of(archive);
  if (!signature) return;
  cli::print("generation {} {} by the key {}{}: {}\n\n", signature->generation,
             signature->is_verified ? "is signed" : "claims to be signed", signature->key_id,
             signature->name.empty() ? "" : fmt::format(" as '{}'", cli::escape(signature->name)),
             signature->is_verified ? "verified" : "not verified without --trust");
}

void add_signature(const Archive& archive, cli::JsonObject& info) {
  if (const std::optional<SignatureInfo> signature = signature_of(archive)) {
    cli::JsonObject facts;
    facts.text("key", signature->key_id).text("name", signature->name).number("generation", signature->generation);
    facts.boolean("verified", signature->is_verified)
        .text("statement", signature->statement)
        .text("minisig", signature->minisig);
    info.object("signature", facts);
  } else {
    info.null("signature");
  }
}

void print_text(const Archive& archive) {
  // The heads of the segments are a good part of an archive, and too much to download for a table.
  const bool is_rough = is_url(archive_path(archive));
  const SpaceUsage usage = is_rough ? rough_space_usage(archive) : space_usage(archive);
  const Generation& open = archive.generation();
  cli::print("{}: {}, holding {} in {}", cli::printable(archive_path(archive)), cli::human_size(usage.archive),
             cli::human_size(open.size), cli::counted(open.inodes, "inode"));
  if (open.size > 0) cli::print(" ({:.1f}%)", percent(usage.archive, open.size));
  cli::print("\ncontent without holes and repeats: {}; segments: {}; dictionaries: {}; parity: {}\n\n",
             cli::human_size(usage.content_size), usage.segment_count, usage.dictionary_count,
             usage.parity_percent == 0 ? "none" : fmt::format("{}%", usage.parity_percent));
  print_signature(archive);
  if (const std::optional<KeyList> keys = keys_of(archive)) {
    cli::print("encrypted for {} and {}\n\n", cli::counted(keys->recipients.size(), "recipient"),
               cli::counted(keys->passphrases, "passphrase"));
  }
  cli::print("{:12}{:>14}{:>8}\n", "part", "bytes", "share");
  for (const auto& [name, bytes] : is_rough ? rough_parts_of(usage) : parts_of(usage)) {
    cli::print("{:12}{:>14}{:>7.1f}%\n", name, bytes, percent(bytes, usage.archive));
  }
  cli::print("{:12}{:>14}\n\n", "total", usage.archive);
  print_indexes(archive);
  cli::print("{:12}{:>14}{:>12}  {:21}{}\n", "generation", "inodes", "size", "appended", "label");
  for (const Generation& generation : archive.generations()) {
    cli::print("{:<12}{:>14}{:>12}  {:21}{}\n", generation.number, generation.inodes, cli::human_size(generation.size),
               date_of(generation), generation.label.empty() ? "-" : cli::escape(generation.label));
  }
}

void print_json(const Archive& archive) {
  const SpaceUsage usage = space_usage(archive);
  cli::JsonObject parts;
  for (const auto& [name, bytes] : parts_of(usage)) parts.number(name, bytes);
  std::vector<cli::JsonObject> generations;
  for (const Generation& generation : archive.generations()) {
    generations.emplace_back(json_of(generation))
        .number("inodes", generation.inodes)
        .number("file_bytes", generation.size);
  }
  const Generation& open = archive.generation();
  std::vector<cli::JsonObject> indexes;
  for (const IndexUsage& index : index_usage(archive)) {
    indexes.emplace_back().text("name", index.name).number("bytes", index.bytes).boolean("in_use", index.is_usable);
  }
  cli::JsonObject info;
  info.number("archive_bytes", usage.archive).number("generation", open.number).number("inodes", open.inodes);
  info.number("file_bytes", open.size).number("content_bytes", usage.content_size);
  info.number("segments", usage.segment_count).number("dictionaries", usage.dictionary_count);
  info.number("parity_percent", usage.parity_percent).boolean("encrypted", keys_of(archive).has_value());
  info.object("bytes", parts).objects("generations", generations).objects("indexes", indexes);
  add_signature(archive, info);
  cli::print("{}\n", info.str());
}

}  // namespace

int info(cli::Arguments arguments) {
  bool json = false;
  OpenOptions open;
  const cli::Syntax syntax = {"vfarch info",
                              "ARCHIVE",
                              "Says where an archive's bytes went, and lists its generations.",
                              {cli::json_option(json), cli::generation_option(open), cli::at_option(open)},
                              "vfarch info include.vfa"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Archive archive = cli::open_archive(operands, 0, open, open_sparingly);
  (json ? print_json : print_text)(archive);
  return cli::kSuccess;
}

}  // namespace vfarch::commands
