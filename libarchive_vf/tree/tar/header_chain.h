#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "vfarch/archive.h"

namespace vfarch::tree {

/// Whether `bytes` start with a block that has the checksum of a tar's header, or with a block of zeros.
bool is_tar_header(std::string_view bytes);
bool is_zero_block(std::string_view bytes);

/// The records of a tar's global headers so far. Each holds for all later members, until another replaces it.
using GlobalRecords = std::map<std::string, std::string, std::less<>>;

/// The headers of one member of a tar: pax records and long names, if any, and last the member's own block.
/// Its views point into those bytes and into the global records.
struct HeaderChain {
  using Records = std::map<std::string_view, std::string_view>;

  HeaderChain() = default;

  /// Takes any bytes. Global headers among them change `globals`.
  HeaderChain(std::string_view headers, GlobalRecords& globals);

  Records records;               ///< The member's own, and those that it inherits.
  Records inherited;             ///< The global records that it does not override.
  std::string_view rest;         ///< From the first block that is neither pax records, a long name nor a label.
  bool from_libarchive = false;  ///< Its writer has habits of its own.
  bool is_continued = false;     ///< The member began in an earlier volume.
  bool has_malformed_globals = false;
};

/// A pax record's time, such as "-1.25", or nothing if it is malformed.
std::optional<Timestamp> parse_pax_time(std::string_view text);

/// The digits that `text` starts with, after any spaces, or 0.
std::uint64_t leading_number(std::string_view text, int base);

}  // namespace vfarch::tree
