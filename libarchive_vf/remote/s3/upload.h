#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/remote_module.h"

namespace vfarch::remote::s3 {

/// The size of the part that follows `count` others. Parts start small, so that sending begins soon, and grow, so that
/// the 10,000 that S3 allows hold its largest object.
std::uint64_t size_of_part(std::size_t count);

// As RemoteModule's.
std::unique_ptr<io::Upload> start_upload(const std::string& url, bool overwrite);
std::vector<std::string> abandon_uploads();

}  // namespace vfarch::remote::s3
