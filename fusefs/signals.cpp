#include "signals.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

namespace vfarch::fusefs {
namespace {

// Each side sets its own variable and then reads the other's, so at least one of them sees both.
std::atomic<bool> is_working = false;
std::atomic<int> exit_signal = 0;

/// libfuse's, which is the same for each of the signals.
std::atomic<void (*)(int)> exit_handler = nullptr;

void handle_or_defer(int signal) {
  exit_signal = signal;
  if (!is_working) exit_handler.load()(signal);
}

class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    ::sigfillset(&all);
    ::pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;
  ~SignalsBlocked() { ::pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

std::jthread start_thread(std::function<void(const std::stop_token&)> work) {
  const SignalsBlocked inherited;
  return std::jthread(std::move(work));
}

void make_exit_signals_deferrable() {
  for (const int signal : {SIGHUP, SIGINT, SIGTERM}) {
    struct sigaction action {};
    ::sigaction(signal, nullptr, &action);
    if (action.sa_handler == SIG_IGN || action.sa_handler == SIG_DFL) continue;
    exit_handler = action.sa_handler;
    action.sa_handler = handle_or_defer;
    ::sigaction(signal, &action, nullptr);
  }
}

void run_before_exit(const std::function<void()>& work) {
  is_working = true;
  if (exit_signal == 0) work();
  is_working = false;
  if (const int signal = exit_signal; signal != 0) ::kill(::getpid(), signal);
}

}  // namespace vfarch::fusefs
