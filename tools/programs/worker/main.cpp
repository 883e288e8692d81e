// The program behind vfarch-cluster: each run does one step of a job. It is no command for users, and its arguments
// may change with any version.

#include <sys/prctl.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "cli/key_options.h"
#include "steps.h"
#include "vfgrep/grep.h"

namespace vfarch::worker {
namespace {

struct Step {
  std::string_view name;
  int (*run)(Message& request, Message& answer);
};

constexpr auto kSteps = std::to_array<Step>({
    {"pack-check", pack_check},
    {"pack-plan", pack_plan},
    {"pack-one", pack_one},
    {"pack-join", pack_join},
    {"pack-tidy", pack_tidy},
    {"grep-check", grep_check},
    {"grep-plan", grep_plan},
    {"grep-one", grep_one},
    {"grep-finish", grep_finish},
    {"count-check", count_check},
    {"count-plan", count_plan},
    {"count-one", count_one},
    {"count-finish", count_finish},
});

int run(cli::Arguments arguments) {
  const auto* const step = std::ranges::find(kSteps, arguments.size() == 4 ? arguments[1] : "", &Step::name);
  if (step == kSteps.end()) throw cli::UsageError("this program is run by vfarch-cluster");
  cli::never_ask_for_keys();
  Message request = Message::read(arguments[2]);
  Message answer;
  const int status = step->run(request, answer);
  answer.write(arguments[3]);
  return status;
}

}  // namespace
}  // namespace vfarch::worker

int main(int count, char** values) {
  namespace cli = vfarch::cli;
  // The step is given to another worker when this one is killed, so it must not go on alone.
  ::prctl(PR_SET_PDEATHSIG, SIGTERM);
  // Messages and statuses are those of the program that the job stands in for.
  const std::string_view step = count > 1 ? values[1] : "";
  const bool is_grep = step.starts_with("grep");
  return cli::run_program(
      is_grep                     ? "vfgrep"
      : step.starts_with("count") ? "vfarch"
                                  : "vfarch-cluster",
      [&] {
        return vfarch::worker::run({values, values + count});
      },
      is_grep ? cli::Statuses{cli::kTrouble, cli::kTrouble} : cli::Statuses());
}
