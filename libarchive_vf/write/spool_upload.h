#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "io/remote_module.h"

namespace vfarch::packing {

/// Throws unless `url` can be written.
std::unique_ptr<io::Upload> start_upload(const std::string& url, bool overwrite);

/// Sends a local file to S3 while that file grows. The packer reads its own output back, so it needs such a file, the
/// spool, in any case. Parts are read from there as they are sent, and take no memory.
class SpoolUpload {
 public:
  /// `spool` must stay open for as long as this lives. Throws unless `url` can be written.
  SpoolUpload(std::string url, bool overwrite, int spool);

  /// Sends the whole parts among the spool's first `size` bytes, which will not change any more.
  void advance(std::uint64_t size);

  /// Sends the rest, and makes the object appear. `progress` is told how many bytes have arrived.
  void commit(std::uint64_t size, const std::function<void(std::uint64_t)>& progress);

 private:
  void start();
  void send(std::uint64_t size);

  std::string url_;
  bool overwrite_;
  int spool_;
  std::unique_ptr<io::Upload> upload_;
  std::uint64_t sent_ = 0;
};

/// For the commands that change an archive in place, which no server allows.
void refuse_change_of_url(const std::string& location);

}  // namespace vfarch::packing
