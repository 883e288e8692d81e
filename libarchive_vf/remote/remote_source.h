#pragma once

#include <memory>
#include <string>

#include "io/remote_module.h"
#include "remote/http/object.h"

namespace vfarch::remote {

/// An archive on a server. Its bytes come from memory, or else from the cache on disk if the environment names one, or
/// else from the server. `name` is for messages.
std::shared_ptr<const io::RemoteSource> remote_source(std::unique_ptr<Object> object, std::string name,
                                                      const io::SourceOptions& options);

}  // namespace vfarch::remote
