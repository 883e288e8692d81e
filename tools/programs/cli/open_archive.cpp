#include "cli/open_archive.h"

#include <sys/stat.h>

#include <cerrno>

#include <fmt/format.h>

#include "cli/key_options.h"
#include "cli/program.h"
#include "cli/same_file.h"
#include "vfarch/tooling/machine.h"

namespace vfarch::cli {
namespace {

/// Throws `error` with advice, if `path` lacks an archive's suffix or runs on into a path inside one.
void suggest_archive(const std::string& path, const Error& error) {
  if (is_archive(path + ".vfa")) throw Error(error.kind(), fmt::format("{}; did you mean {}.vfa?", error.what(), path));
  for (std::size_t end = 0; (end = path.find_first_of("/:", end + 1)) != std::string::npos;) {
    if (!is_archive(path.substr(0, end))) continue;
    throw Error(error.kind(), fmt::format("{}; give the archive and the path in it apart: {} {}", error.what(),
                                          path.substr(0, end), path.substr(end + 1)));
  }
}

}  // namespace

bool is_about_key(const Error& error) { return error.facts().number == ENOKEY || error.facts().number == EKEYREJECTED; }

bool is_archive(const std::string& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) return false;
  try {
    Archive::open(path);
    return true;
  } catch (const Error& error) {
    return error.kind() == ErrorKind::damaged || error.kind() == ErrorKind::unsupported || is_about_key(error);
  }
}

Archive open_archive(std::span<const std::string> operands, std::size_t position, OpenOptions options,
                     Archive (*open)(const std::string&, const OpenOptions&)) {
  if (!options.warn) options.warn = warn;
  options.keys = keys();
  refuse_same_file(operands[position], "-");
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
    suggest_archive(operands[position], error);
    throw;
  }
}

bool has_core_for_read_ahead() { return core_count() > 2; }

}  // namespace vfarch::cli
