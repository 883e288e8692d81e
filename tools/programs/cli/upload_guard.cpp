#include "cli/upload_guard.h"

#include <pthread.h>

#include "cli/program.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

/// Wakes the watcher. It is harmless if it also comes from elsewhere.
constexpr int kWakeUp = SIGURG;

void abandon() {
  for (const std::string& message : abandon_uploads()) warn(message);
}

}  // namespace

UploadGuard::UploadGuard() {
  ::sigemptyset(&signals_);
  ::sigaddset(&signals_, kWakeUp);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action {};
    // Not those that are ignored, as under nohup.
    if (::sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_DFL) ::sigaddset(&signals_, number);
  }
  ::pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  watcher_ = std::jthread([this](const std::stop_token& stop) { watch(stop); });
}

UploadGuard::~UploadGuard() {
  watcher_.request_stop();
  ::pthread_kill(watcher_.native_handle(), kWakeUp);
  watcher_.join();
  abandon();
  ::pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
}

void UploadGuard::watch(const std::stop_token& stop) const {
  int number = kWakeUp;
  while (number == kWakeUp) {
    if (stop.stop_requested()) return;
    ::sigwait(&signals_, &number);
  }
  // From here on, a second signal ends the program at once.
  ::pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
  show_status("");
  abandon();
  std::raise(number);
}

}  // namespace vfarch::cli
