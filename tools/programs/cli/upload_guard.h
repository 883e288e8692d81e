#pragma once

#include <csignal>
#include <thread>

namespace vfarch::cli {

/// While it lives, a signal that ends the program first aborts its upload, so that no parts stay on the server, where
/// they cost money unseen. Make it before any other thread is started.
class UploadGuard {
 public:
  UploadGuard();
  UploadGuard(const UploadGuard&) = delete;
  UploadGuard& operator=(const UploadGuard&) = delete;

  /// Warns of an upload that could not be aborted. If a signal has come, it waits for the program to end by that.
  ~UploadGuard();

 private:
  void watch(const std::stop_token& stop) const;

  sigset_t signals_{};
  std::jthread watcher_;
};

}  // namespace vfarch::cli
