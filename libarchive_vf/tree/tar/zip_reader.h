#pragma once

#include "tree/tar/seekable_file.h"
#include "tree/tar/unpack.h"

namespace vfarch::tree {

/// Gives `sink` each member of a zip, which may stand behind a launcher. Throws Error.
void read_zip(const SeekableFile& file, const UnpackOptions& options, MemberSink& sink);

}  // namespace vfarch::tree
