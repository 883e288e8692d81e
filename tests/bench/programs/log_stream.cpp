// Writes a made-up server log of any length, much faster than it can be packed.

#include <unistd.h>

#include <array>
#include <charconv>
#include <random>

#include "cli/options.h"
#include "cli/values.h"
#include "io/file.h"

namespace vfarch::bench {
namespace {

constexpr std::size_t kChunk = 64U << 10;

/// Lines that come from few forms, with a clock and numbers that never let a passage repeat.
class Log {
 public:
  Log() {
    constexpr std::array kVerbs = {"GET", "GET", "GET", "POST", "PUT", "DELETE"};
    constexpr std::array kNouns = {"orders", "users", "items", "carts", "invoices", "reviews", "sessions", "images"};
    constexpr std::array kEnds = {"200 OK cache=hit", "200 OK cache=miss", "304 Not Modified", "404 Not Found"};
    const auto pick = [&](const auto& words) { return std::string(words[random_() % words.size()]); };
    for (std::string& form : forms_) {
      form = " INFO [worker-" + std::to_string(random_() % 16) + "] http.access: request completed method=";
      form += pick(kVerbs) + " path=/api/v2/";
      form += pick(kNouns) + "/";
      form += pick(kNouns) + " status=";
      form += pick(kEnds) + " protocol=HTTP/1.1 upstream=backend-pool bytes=";
    }
  }

  void add_line(std::string& text) {
    const std::uint64_t bits = random_();
    milliseconds_ += bits % 8;
    add_number(text, milliseconds_);
    text += forms_[(bits >> 8) % forms_.size()];
    add_number(text, (bits >> 32) % 10'000);
    text += '\n';
  }

 private:
  static void add_number(std::string& text, std::uint64_t number) {
    std::array<char, 20> digits{};
    text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  }

  std::mt19937_64 random_;
  std::array<std::string, 1024> forms_;
  std::uint64_t milliseconds_ = 1'700'000'000'000;
};

int run(cli::Arguments arguments) {
  const cli::Syntax syntax = {"bench_log_stream",
                              "SIZE",
                              "Writes SIZE bytes of a log, the same each time.",
                              {},
                              "bench_log_stream 10G | vfpack - --name app.log -o app.vfa"};
  Log log;
  std::string text;
  for (std::uint64_t left = cli::parse_size(cli::parse(syntax, arguments)[0]); left > 0; text.clear()) {
    while (text.size() < kChunk) log.add_line(text);
    if (text.size() > left) text.resize(left);
    io::write(STDOUT_FILENO, text, "standard output");
    left -= text.size();
  }
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_log_stream", [&] { return vfarch::bench::run({words, words + count}); });
}
