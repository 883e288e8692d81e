#pragma once

#include "format/container/container.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// What follows the last valid trailer.
enum class Tail {
  none,
  unfinished,  ///< An append that stopped before its trailer, and so never reported success.
  damaged,     ///< Damaged bytes, which may have been a complete generation.
};

struct ArchiveEnd {
  format::Trailer trailer;
  Tail tail = Tail::none;
  std::uint64_t tail_size = 0;
};

/// Throws not_an_archive, damaged or unsupported.
void check_header(const ArchiveFile& file);

/// Checks the header and finds the last valid trailer: at the end of the file, or else by walking the frames from the
/// front. Throws, naming the file, if there is none.
ArchiveEnd find_end(const ArchiveFile& file);

/// The valid trailer at `offset`, or an Error.
format::Trailer read_trailer(const ArchiveFile& file, std::uint64_t offset);

}  // namespace vfarch::read
