#include <unistd.h>

#include <cstdio>

#include "cli/heap.h"
#include "cli/output.h"
#include "following.h"
#include "grep.h"

namespace vfarch::cli {
namespace {

int run(Arguments arguments) {
  const GrepRequest request = parse_grep_request(arguments);
  warn_of_request(request);
  Grep grep(request);
  if (request.follows) {
    follow_archives(request, grep);
  } else {
    grep.for_each_archive(
        [&](const std::string& location) { grep.search(grep.open(location), location, request.scope); });
  }
  return grep.finish();
}

}  // namespace
}  // namespace vfarch::cli

int main(int count, char** values) {
  namespace cli = vfarch::cli;
  cli::tune_heap(cli::HeapGoal::fast);
  cli::widen_output_pipe();
  std::setvbuf(stdout, nullptr, _IONBF, 0);  // The printer has its own buffer.
  return cli::run_program("vfgrep", [&] { return cli::run({values, values + count}); }, {cli::kTrouble, cli::kTrouble});
}
