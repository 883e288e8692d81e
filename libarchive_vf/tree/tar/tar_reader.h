#pragma once

#include <string>

#include "io/block_stream.h"
#include "tree/member.h"

namespace vfarch::tree {

/// Gives `sink` each member that `tar --ignore-zeros` finds in `stream`, which it reads to the end. A lone zero block,
/// and bytes after an end mark that are neither zeros nor a member, are problems. Throws Error.
void read_tar(io::BlockStream& stream, const std::string& name, MemberSink& sink);

}  // namespace vfarch::tree
