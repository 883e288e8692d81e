#include "cli/program.h"

#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <mutex>
#include <new>
#include <string>

#include "cli/output.h"
#include "cli/text.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

std::string_view program_name;
std::mutex error_mutex;
bool status_shown = false;

/// Writes to standard error, over the status line if there is one.
void write_error(std::string_view text, bool is_status) {
  const std::lock_guard lock(error_mutex);
  std::string bytes = status_shown ? "\r\033[K" : "";
  bytes += text;
  write_whole(STDERR_FILENO, bytes);
  status_shown = is_status;
}

/// The next file to be opened would get the number of a closed standard descriptor, and with it whatever is printed.
/// The stand-in is open the wrong way round, so that using it fails as it would have.
void fill_standard_descriptors() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (::fcntl(descriptor, F_GETFD) >= 0) continue;
    if (::open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0) ::open("/", O_PATH);
  }
}

}  // namespace

void report(std::string_view message) {
  write_error(fmt::format("{}: {}\n", program_name, escape(hide_secrets(message))), false);
}

void warn(std::string_view message) { report(fmt::format("warning: {}", message)); }

void show_status(std::string_view text) { write_error(text, !text.empty()); }

int run_program(std::string_view name, const std::function<int()>& body, Statuses statuses) {
  program_name = name;
  fill_standard_descriptors();
  std::signal(SIGPIPE, SIG_DFL);  // The caller may have left it ignored.
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on file size is then a failed write, which is cleaned up and reported.
  try {
    const int status = body();
    flush_output();
    return status;
  } catch (const UsageError& error) {
    report(error.what());
    return statuses.wrong_usage;
  } catch (const std::bad_alloc&) {
    report("out of memory");
  } catch (const std::exception& error) {
    std::fflush(nullptr);
    report(error.what());
  }
  return statuses.failure;
}

}  // namespace vfarch::cli
