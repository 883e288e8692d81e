#pragma once

#include <memory>
#include <string>

#include "write/output.h"

namespace vfarch::packing {

/// A new object, which is uploaded as it is written. Throws unless `url` can be written.
std::unique_ptr<Output> create_upload(const std::string& url, bool overwrite, Reading reading);

/// For the commands that change an archive in place, which no server allows.
void refuse_change_of_url(const std::string& location);

}  // namespace vfarch::packing
