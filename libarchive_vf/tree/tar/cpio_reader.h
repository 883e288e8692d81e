#pragma once

#include <string>

#include "io/block_stream.h"
#include "tree/member.h"

namespace vfarch::tree {

/// Gives `sink` each member of one cpio file, and leaves `stream` after its end mark. Throws Error.
void read_cpio(io::BlockStream& stream, const std::string& name, MemberSink& sink);

}  // namespace vfarch::tree
