#include "archives.h"

#include <glob.h>

#include <cerrno>
#include <cstring>
#include <memory>

#include <fmt/format.h>

#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

std::vector<std::string> expand_path(const std::string& pattern) {
  static std::string fault;  // The callback gets no argument of ours.
  const auto note_fault = [](const char* path, int cause) {
    if (cause == ENOENT || cause == ENOTDIR) return 0;
    fault = fmt::format("{}: cannot list: {}", path, std::strerror(cause));
    return 1;
  };
  glob_t found{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&found, globfree);
  const int status = glob(pattern.c_str(), GLOB_BRACE | GLOB_TILDE, note_fault, &found);
  if (status == GLOB_NOSPACE) throw std::bad_alloc();
  if (status == GLOB_ABORTED) throw Error(ErrorKind::io, fault);
  return {found.gl_pathv, found.gl_pathv + found.gl_pathc};
}

}  // namespace

std::vector<std::string> expand_archive_glob(const std::string& pattern) {
  std::vector<std::string> names = is_url(pattern) ? expand_url(pattern) : expand_path(pattern);
  if (names.empty()) throw Error(ErrorKind::not_found, fmt::format("{}: no archive matches", shown_name(pattern)));
  return names;
}

}  // namespace vfarch::cli
