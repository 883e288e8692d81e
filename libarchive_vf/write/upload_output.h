#pragma once

#include <memory>
#include <span>
#include <string>

#include "write/output.h"

namespace vfarch::packing {

/// A new object, which is uploaded as it is written. Throws unless `url` can be written. If `url` is one of the
/// `sources` that it is made from, it replaces only the version that is there now, so open that source afterwards.
std::unique_ptr<Output> create_upload(const std::string& url, bool overwrite, Reading reading,
                                      std::span<const std::string> sources = {});

/// As Output::append(). There is no lock: if another writer comes first, the commit fails.
std::unique_ptr<Output> append_to_object(const std::string& url, Reading reading);

/// Throws unless `url` can be written, or if the server does not say.
bool object_exists(const std::string& url);

}  // namespace vfarch::packing
