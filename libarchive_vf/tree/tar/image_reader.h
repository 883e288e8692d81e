#pragma once

#include <optional>

#include "tree/member.h"
#include "tree/tar/seekable_file.h"

namespace vfarch::tree {

/// Where a 7z file starts behind the program that extracts it, if there is one.
std::optional<std::uint64_t> find_7z(const SeekableFile& file);

// Each gives `sink` the members of a file in its format, and throws Error.
void read_7z(const SeekableFile& file, std::uint64_t start, MemberSink& sink);
void read_iso(const SeekableFile& file, MemberSink& sink);

}  // namespace vfarch::tree
