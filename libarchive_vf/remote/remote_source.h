#pragma once

#include <memory>
#include <string>

#include "io/byte_source.h"
#include "remote/http/object.h"

namespace vfarch::remote {

/// An archive on a server. Its bytes come from memory, or else from the cache on disk if the environment names one, or
/// else from the server. `name` is for messages.
std::shared_ptr<const io::ByteSource> remote_source(std::unique_ptr<Object> object, std::string name,
                                                    const io::SourceOptions& options);

}  // namespace vfarch::remote
