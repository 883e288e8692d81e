// Masaki and Kida's experiment: rewrites a text by the left-tall rules of its first megabyte, semi-online or offline.

#include <unistd.h>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "format/base/bytes.h"
#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/re_pair.h"
#include "grammar/methods/replace.h"
#include "io/file.h"
#include "support/timing.h"

namespace vfarch::bench {
namespace {

constexpr std::size_t kTrainingSize = 1000000;
constexpr std::size_t kPieceSize = 64U << 10;

std::string read_input(std::size_t size) {
  std::string bytes(size, '\0');
  bytes.resize(io::read(STDIN_FILENO, bytes, "standard input"));
  return bytes;
}

/// Stands for the output, so that the two ways can be compared.
struct Tally {
  std::uint64_t symbols = 0;
  std::uint32_t checksum = 0;

  void add(std::span<const grammar::Symbol> more) {
    symbols += more.size();
    checksum = format::checksum({reinterpret_cast<const char*>(more.data()), more.size_bytes()}, checksum);
  }
};

Tally rewrite_offline(const grammar::RuleSet& rules) {
  std::string text;
  for (std::string piece; !(piece = read_input(kPieceSize)).empty();) text += piece;
  Tally tally;
  tally.add(grammar::replace_offline(rules, text));
  return tally;
}

Tally rewrite_semi_online(const grammar::RuleSet& rules) {
  grammar::SemiOnlineReplacer replacer(rules);
  std::vector<grammar::Symbol> symbols;
  Tally tally;
  for (std::string piece; !(piece = read_input(kPieceSize)).empty(); symbols.clear()) {
    replacer.add(piece, symbols);
    tally.add(symbols);
  }
  replacer.finish(symbols);
  tally.add(symbols);
  return tally;
}

int run(cli::Arguments arguments) {
  bool offline = false;
  const cli::Syntax syntax = {"bench_methods_replace",
                              "",
                              "Makes left-tall rules from the first megabyte of standard input, rewrites the rest by\n"
                              "them, and prints as JSON the seconds that the rewriting took.",
                              {{0, "offline", "", "rewrite the whole text at once", cli::set_flag(offline)}},
                              "bench_methods_replace <genomes.fasta"};
  cli::parse(syntax, arguments);
  const grammar::RuleSet rules(
      grammar::re_pair(grammar::byte_leaves(read_input(kTrainingSize)), grammar::kByteLengths, {.left_tall = true})
          .rules);
  Tally tally;
  const double time = microseconds([&] { tally = offline ? rewrite_offline(rules) : rewrite_semi_online(rules); });
  cli::JsonObject result;
  result.number("rules", rules.rules().size()).number("symbols", tally.symbols).number("checksum", tally.checksum);
  cli::print("{}\n", result.number("seconds", time / 1e6).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_methods_replace", [&] { return vfarch::bench::run({words, words + count}); });
}
