#include "cli/open_archive.h"

#include <sys/stat.h>

#include <fmt/core.h>

#include "cli/program.h"

namespace vfarch::cli {

bool is_archive(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) return false;
  try {
    Archive::open(path);
    return true;
  } catch (const Error& error) {
    return error.kind() == ErrorKind::damaged || error.kind() == ErrorKind::unsupported;
  }
}

Archive open_archive(std::span<const std::string> operands, std::size_t position, OpenOptions options,
                     Archive (*open)(const std::string&, const OpenOptions&)) {
  if (!options.warn) options.warn = warn;
  try {
    return open(operands[position], options);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::io && error.kind() != ErrorKind::not_an_archive) throw;
    if (operands[position] == "-") throw UsageError("an archive cannot be read from a pipe; save it to a file first");
    for (std::size_t other = 0; other < operands.size(); ++other) {
      if (other == position || !is_archive(operands[other])) continue;
      throw UsageError(fmt::format("the arguments are in the wrong order: put the archive, {}, {} '{}'",
                                   operands[other], other > position ? "before" : "after", operands[position]));
    }
    throw;
  }
}

}  // namespace vfarch::cli
