#pragma once

#include <functional>
#include <span>
#include <stdexcept>
#include <string_view>

namespace vfarch::cli {

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kWrongUsage = 2;
inline constexpr int kIncomplete = 3;  ///< An archive was written, but lacks something.

/// As main() gets them: the command's own name comes first.
using Arguments = std::span<char*>;

/// A mistake on the command line. The message is one line that says what to do.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// For the programs that follow another's statuses: grep's, or mount's.
struct Statuses {
  int failure = kFailure;
  int wrong_usage = kWrongUsage;
};

/// The whole of a main(): runs `body`, flushes standard output, and turns an exception into a message and a status.
/// A closed pipe ends the program quietly, by SIGPIPE.
int run_program(std::string_view name, const std::function<int()>& body, Statuses statuses = {});

/// Writes "PROGRAM: MESSAGE" to standard error, escaped, as one line. Any thread may call it.
void report(std::string_view message);

/// Reports "warning: MESSAGE".
void warn(std::string_view message);

/// Keeps `text` on the terminal's last line, below what is reported, until it is replaced. Empty text clears it.
void show_status(std::string_view text);

}  // namespace vfarch::cli
