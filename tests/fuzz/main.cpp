// The program that libFuzzer drives. It takes --target=NAME and --seeds=DIRECTORY, and libFuzzer's own options.

#include <sys/time.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "fuzz/target.h"
#include "support/files.h"

namespace {

/// In processor time, unlike libFuzzer's own limit, so a busy machine makes no finding.
constexpr itimerval kTimeLimit{.it_value = {.tv_sec = 20}};

const vfarch::fuzz::Target* target = nullptr;

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  std::string seeds;
  for (const std::string_view argument : std::vector<std::string_view>(*arguments, *arguments + *count)) {
    if (argument.starts_with("--seeds=")) seeds = argument.substr(argument.find('=') + 1);
    for (const vfarch::fuzz::Target* one : vfarch::fuzz::kTargets) {
      if (argument == "--target=" + std::string(one->name)) target = one;
    }
  }
  if (target == nullptr) {
    std::fputs("fuzzer: give --target=NAME; tests/fuzz/run lists the names\n", stderr);
    std::exit(2);
  }
  if (!seeds.empty()) {
    int number = 0;
    for (const std::string& seed : target->seeds()) {
      vfarch::test::write_file(seeds + "/seed-" + std::to_string(++number), seed);
    }
  }
  std::signal(SIGPROF, [](int) { std::abort(); });
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  ::setitimer(ITIMER_PROF, &kTimeLimit, nullptr);
  target->run({bytes, size});
  return 0;
}
