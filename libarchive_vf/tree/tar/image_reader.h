#pragma once

#include "tree/member.h"
#include "tree/tar/seekable_file.h"

namespace vfarch::tree {

// Each gives `sink` the members of a file in its format, and throws Error.
void read_7z(const SeekableFile& file, MemberSink& sink);
void read_iso(const SeekableFile& file, MemberSink& sink);

}  // namespace vfarch::tree
