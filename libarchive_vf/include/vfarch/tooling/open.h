#pragma once

#include <cstdint>
#include <string>

#include "vfarch/archive.h"

namespace vfarch {

/// Archive::open() for a caller that caches what it reads, as the kernel does for a mount. Codewords are then not kept,
/// so more segments' heads fit in the budget. The cache takes its memory from the heap, which a mount has in huge pages
/// already.
Archive open_behind_cache(const std::string& path, const OpenOptions& options);

/// Archive::open() for a caller that wants the generations or a few records. From a URL, no table is fetched unasked.
Archive open_sparingly(const std::string& path, const OpenOptions& options);

/// Opens the very bytes that `archive` reads, for another generation, whatever its path or URL names by now.
Archive open_again(const Archive& archive, const OpenOptions& options);

/// The same, but it shares the cache of `archive`, and costs two small reads. 0 is the newest.
Archive open_generation(const Archive& archive, std::uint32_t number);

/// The number of the generation that `options` would open. Throws not_found, or invalid_argument for a label that
/// several have.
std::uint32_t find_generation(const Archive& archive, const OpenOptions& options);

}  // namespace vfarch
