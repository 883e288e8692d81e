#pragma once

#include <string>

#include "tree/member.h"

namespace vfarch::tree {

/// Gives `sink` each member of a tar, zip or cpio file, plain or compressed. "-" is standard input.
/// Truncated or damaged input is an Error.
void read_tar(const std::string& path, MemberSink& sink);

}  // namespace vfarch::tree
