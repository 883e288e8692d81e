#pragma once

#include <map>
#include <string>

namespace vfarch::test {

/// For each path of a tree, a line with all that an archive has to keep: type, mode, owner, time, which names share
/// an inode, target, device, attributes, content and holes. It is made with system calls alone, and no code of vfarch.
using TreeDescription = std::map<std::string, std::string>;

TreeDescription describe_tree(const std::string& directory);

/// The lines that differ, or nothing.
std::string differences(const TreeDescription& expected, const TreeDescription& actual);

}  // namespace vfarch::test
