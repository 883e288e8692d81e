#include "cli/same_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include "vfarch/error.h"

namespace vfarch::cli {

void refuse_same_file(const std::string& input, const std::string& output) {
  const auto is_regular = [](const std::string& path, int standard, struct stat& status) {
    return (path == "-" ? fstat(standard, &status) : stat(path.c_str(), &status)) == 0 && S_ISREG(status.st_mode);
  };
  struct stat in {};
  struct stat out {};
  if (is_regular(output, STDOUT_FILENO, out) && is_regular(input, STDIN_FILENO, in) && in.st_dev == out.st_dev &&
      in.st_ino == out.st_ino) {
    throw Error(ErrorKind::refused,
                (input == "-" ? "standard input" : input) + ": is both an input and the output; write to another file");
  }
}

}  // namespace vfarch::cli
