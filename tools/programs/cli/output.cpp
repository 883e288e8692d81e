#include "cli/output.h"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <optional>

#include "cli/text.h"
#include "vfarch/error.h"

namespace vfarch::cli {
namespace {

std::optional<bool> given_is_terminal;
std::optional<bool> given_takes_color;

[[noreturn]] void fail_to_write() {
  throw Error(ErrorKind::io, fmt::format("standard output: cannot write: {}", std::strerror(errno)));
}

}  // namespace

void write_output(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size()) fail_to_write();
}

void flush_output() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) fail_to_write();
}

bool output_is_terminal() {
  static const bool terminal = isatty(STDOUT_FILENO) != 0;
  return given_is_terminal.value_or(terminal);
}

bool is_capable_terminal(int descriptor) {
  const char* kind = std::getenv("TERM");
  return isatty(descriptor) != 0 && (kind == nullptr || std::strcmp(kind, "dumb") != 0);
}

bool output_takes_color() {
  const char* no_color = std::getenv("NO_COLOR");
  return given_takes_color.value_or((no_color == nullptr || *no_color == '\0') && is_capable_terminal(STDOUT_FILENO));
}

void treat_output_as(bool is_terminal, bool takes_color) {
  given_is_terminal = is_terminal;
  given_takes_color = takes_color;
}

std::string printable(std::string_view name) { return output_is_terminal() ? escape(name) : std::string(name); }

}  // namespace vfarch::cli
