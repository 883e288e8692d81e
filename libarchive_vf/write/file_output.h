#pragma once

#include <memory>
#include <span>
#include <string>

#include "write/output.h"

namespace vfarch::packing {

/// A file that has no name until it is committed, so not even a kill leaves anything behind. A file that it is to
/// replace is locked against other writers, and passes on its owner and mode.
///
/// `sources` are the archives that it is made from. It is no more open than any of them, and if `path` is a symbolic
/// link to one, it replaces that archive and not the link.
std::unique_ptr<Output> create_file(const std::string& path, bool overwrite, std::span<const std::string> sources);

/// As Output::create_unlocked() and Output::append().
std::unique_ptr<Output> create_contested_file(const std::string& path);
std::unique_ptr<Output> append_to_file(const std::string& path);

}  // namespace vfarch::packing
