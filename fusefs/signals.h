#pragma once

#include <functional>
#include <stop_token>
#include <thread>

namespace vfarch::fusefs {

/// Starts a thread that takes no signals, because they must interrupt the first thread's wait for a request.
/// Throws std::system_error if the system has no thread to give.
std::jthread start_thread(std::function<void(const std::stop_token&)> work);

/// Makes it possible to delay the handlers that end the session. Call it once they are set.
void make_exit_signals_deferrable();

/// Runs `work`, which must not throw. A signal that would end the session meanwhile is handled afterwards. Once such a
/// signal has come, it runs nothing. For one thread, which is not the first.
void run_before_exit(const std::function<void()>& work);

}  // namespace vfarch::fusefs
