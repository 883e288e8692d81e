#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "vfarch/keys.h"

namespace vfarch {

struct SyncOptions {
  bool overwrite = false;  ///< Copies all, and replaces whatever the destination holds.
  std::function<void(const std::string& message)> warn;
  std::function<void(std::uint64_t done, std::uint64_t total)> progress;  ///< In bytes. It may throw to cancel.
  Keys keys = {};  ///< With `trust`, all that is copied must be signed. Only that needs the key of an encrypted one.
};

struct SyncSummary {
  std::uint32_t generation = 0;  ///< That both now end with. 0 if they are encrypted, which hides it.
  std::uint64_t archive_bytes = 0;
  std::uint64_t copied_bytes = 0;  ///< The last of those, which the destination lacked.
};

/// Makes `destination`, a file or an s3:// URL, a copy of the last commit of `source`, a file or any URL. If it is an
/// earlier state of the source, only the rest is copied; if it is anything else, that is a refused Error. What is
/// copied is verified first, and after any failure the destination is as it was.
SyncSummary sync_archive(const std::string& source, const std::string& destination, const SyncOptions& options = {});

}  // namespace vfarch
