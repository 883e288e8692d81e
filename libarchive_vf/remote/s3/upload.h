#pragma once

#include <memory>
#include <string>
#include <vector>

#include "io/remote_module.h"

namespace vfarch::remote::s3 {

/// For an object of up to `size` bytes, whose first `kept` are to be copied. It is small, so that sending begins soon,
/// but lets the 10,000 parts that S3 allows hold the object. It nearly divides `kept`, as what remains must be sent.
std::uint64_t size_of_parts(std::uint64_t size, std::uint64_t kept);

/// By this process.
bool is_being_uploaded(const std::string& url);

// As RemoteModule's.
std::unique_ptr<io::Upload> start_upload(const std::string& url, const io::UploadOptions& options);
std::vector<std::string> abandon_uploads();

}  // namespace vfarch::remote::s3
