#pragma once

#include <span>
#include <string>
#include <string_view>

namespace vfarch::format {

/// One zstd frame of the parts, end to end. A large part starts its own block, so it gets its own entropy tables.
std::string compress_parts(std::span<const std::string> parts, int zstd_level);

/// `frame` must be exactly one frame that declares a size of at most `limit`. `what` names it in errors.
std::string decompress(std::string_view frame, std::size_t limit, std::string_view what);

}  // namespace vfarch::format
