// Cuts what it reads into the small files of a tar.

#include <sys/stat.h>
#include <unistd.h>

#include <fmt/format.h>

#include "cli/options.h"
#include "cli/values.h"
#include "io/file.h"
#include "tree/tar/tar_header.h"

namespace vfarch::bench {
namespace {

constexpr std::uint64_t kPerDirectory = 100;

int run(cli::Arguments arguments) {
  const cli::Syntax syntax = {"bench_many_files",
                              "SIZE EVERY",
                              "Writes standard input as a tar of files, of which one in EVERY has SIZE bytes.",
                              {},
                              "bench_log_stream 300M | bench_many_files 300 1 | vfpack --from-tar - -o many.vfa"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const std::size_t size = cli::parse_number(operands[0], 1, 1U << 20);
  const std::uint64_t every = cli::parse_number(operands[1], 1, kPerDirectory);
  std::string text(size * kPerDirectory, '\0');
  std::string tar;
  for (std::uint64_t number = 0; io::read(STDIN_FILENO, text, "standard input") == text.size(); tar.clear()) {
    for (std::size_t at = 0; at < text.size() || number % every != 0; ++number) {
      const std::uint64_t directory = number / kPerDirectory;
      const std::size_t length = number % every == 0 ? size : 0;
      tar += tree::encode_tar_header({.path = fmt::format("{:04}/{:02}/file-{:08}.log", directory / kPerDirectory,
                                                          directory % kPerDirectory, number),
                                      .stat = {.mode = S_IFREG | 0644, .size = length, .mtime = {1'700'000'000}},
                                      .owner_names = {"root", "root"},
                                      .stored_size = length});
      tar.append(text, at, length).append(tree::tar_padding(length));
      at += length;
    }
    io::write(STDOUT_FILENO, tar, "standard output");
  }
  io::write(STDOUT_FILENO, std::string(2 * tree::kTarBlockSize, '\0'), "standard output");
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_many_files", [&] { return vfarch::bench::run({words, words + count}); });
}
