#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/archive.h"

namespace vfarch {

/// Gives `write` a pax tar of `paths`, or of everything if there are none. Tar cannot hold sockets: `warn` names each.
/// A damaged file is an Error, after which the tar is left cut short, so that its reader fails too. `threads` and
/// `write` are as for write_ranges().
void write_tar(const Archive& archive, const std::vector<std::string>& paths,
               const std::function<void(std::string_view bytes)>& write, const WarningHandler& warn,
               unsigned threads = 0);

}  // namespace vfarch
