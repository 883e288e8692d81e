#pragma once

#include <functional>
#include <memory>
#include <string>

#include "io/remote_module.h"

namespace vfarch::packing {

/// Sends bytes to S3 as they come, and keeps no copy. The parts that are under way are held in memory.
class StreamUpload {
 public:
  /// Throws unless `url` can be written.
  StreamUpload(std::string url, bool overwrite);

  void write(std::string_view bytes);

  /// Sends the rest, and makes the object appear. `progress` is told how many bytes have arrived.
  void commit(const std::function<void(std::uint64_t)>& progress);

 private:
  void send();

  std::string url_;
  std::unique_ptr<io::Upload> upload_;
  std::string part_;
};

}  // namespace vfarch::packing
