#pragma once

#include <optional>
#include <span>
#include <vector>

#include "read/container/archive_file.h"
#include "recovery/ranges.h"

namespace vfarch::recovery {

/// Fills `out`, with zeros for each sector that the disk cannot read and for what lies past the end of the file.
/// Returns false if a sector could not be read.
bool read_what_is_there(const read::ArchiveFile& file, std::uint64_t offset, std::span<char> out);
std::string read_what_is_there(const read::ArchiveFile& file, std::uint64_t offset, std::size_t size);

struct Section {
  std::uint64_t offset = 0;
  format::Frame frame;

  format::SectionRef ref() const { return {offset, frame.size}; }
  std::uint64_t end() const { return ref().end(); }
};

/// The sections of a file, found by their frames alone.
struct Survey {
  explicit Survey(const read::ArchiveFile& file);

  /// The section whose frame starts there, or null.
  const Section* at(std::uint64_t offset) const;

  std::vector<Section> sections;  ///< Those that the file holds whole, in order.
  Ranges gaps;                    ///< From each place where a frame should be and is not, to the next valid one.
};

/// Whether the payload can be read, and passes the frame's checksum.
bool is_intact(const read::ArchiveFile& file, const Section& section);

}  // namespace vfarch::recovery
