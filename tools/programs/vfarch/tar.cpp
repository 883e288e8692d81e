#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/tooling/write_tar.h"

namespace vfarch::commands {

int tar(cli::Arguments arguments) {
  unsigned threads = 0;
  OpenOptions open;
  const cli::Syntax syntax = {"vfarch tar",
                              "ARCHIVE [PATH...]",
                              "Writes each PATH, or everything, to standard output as a pax tar.\n"
                              "A socket is left out with a warning, and makes the status 3.",
                              {cli::threads_option(threads), cli::generation_option(open), cli::at_option(open)},
                              "vfarch tar include.vfa linux | zstd > linux.tar.zst"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  if (cli::output_is_terminal()) throw cli::UsageError("a tar is not for a terminal; add '> FILE.tar' or a pipe");
  const Archive archive = cli::open_archive(operands, 0, open);
  const bool names_a_tar = operands.back().ends_with(".tar");
  require_paths(archive, std::span(operands).subspan(1), names_a_tar ? "to write it, use > " + operands.back() : "");

  int status = cli::kSuccess;
  const auto warn = [&](const std::string& message) {
    cli::warn(message);
    status = cli::kIncomplete;
  };
  cli::widen_output_pipe();
  write_tar(archive, {operands.begin() + 1, operands.end()}, cli::write_output, warn, threads);
  return status;
}

}  // namespace vfarch::commands
