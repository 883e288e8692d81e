#include "surroundings.h"

#include <unistd.h>

#include <array>
#include <cstdlib>
#include <filesystem>

#include "cli/output.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::worker {
namespace {

constexpr std::array kVariables{"GREP_COLORS", "GREP_COLOR"};

}  // namespace

Surroundings::Surroundings() { cli::save_files_in(&files_); }

Surroundings::~Surroundings() { cli::save_files_in(nullptr); }

Surroundings::Surroundings(Message saved) : Surroundings() {
  if (const std::string directory = saved.take(); ::chdir(directory.c_str()) != 0) missing_directory_ = directory;
  const bool is_terminal = saved.take_number() != 0;
  cli::treat_output_as(is_terminal, saved.take_number() != 0);
  ::setenv("LC_ALL", saved.take().c_str(), 1);
  for (const char* name : kVariables) ::setenv(name, saved.take().c_str(), 1);
  while (!saved.empty()) {
    const std::string path = saved.take();
    files_[path] = saved.take();
  }
}

Message Surroundings::save(bool is_utf8) const {
  Message saved;
  saved.put(std::filesystem::current_path().string());
  saved.put(cli::output_is_terminal() ? 1 : 0).put(cli::output_takes_color() ? 1 : 0).put(is_utf8 ? "C.UTF-8" : "C");
  for (const char* name : kVariables) saved.put(std::getenv(name) != nullptr ? std::getenv(name) : "");
  for (const auto& [path, bytes] : files_) saved.put(path).put(bytes);
  return saved;
}

void Surroundings::check(const std::string& location) const {
  if (missing_directory_.empty() || location.starts_with('/') || is_url(location)) return;
  throw Error(ErrorKind::io, fmt::format("{}: a worker has no directory {}; the archive must be on a filesystem that "
                                         "all share, or at a URL",
                                         location, missing_directory_));
}

}  // namespace vfarch::worker
