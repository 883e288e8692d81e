// Blocked Re-Pair-VF as Sekine, Sasakawa, Yoshida and Kida define it, at sizes past the format's limits.

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "format/base/bytes.h"
#include "grammar/methods/byte_leaves.h"
#include "grammar/methods/re_pair.h"
#include "grammar/methods/replace.h"
#include "grammar/phrase_book.h"
#include "support/corpus.h"
#include "support/timing.h"

namespace vfarch::bench {
namespace {

using grammar::Grammar;

struct Settings {
  std::uint64_t block_size = 128U << 20;
  std::uint32_t width = 20;
  std::uint32_t shared_eighths = 4;
  bool left_tall = false;
};

/// Throws unless a block's grammar, whose leaves are the bytes and the shared rules, spells the block.
void verify(const Grammar& local, const grammar::RuleSet& shared, std::string_view block) {
  Grammar whole{.rules = shared.rules()};
  whole.rules.insert(whole.rules.end(), local.rules.begin(), local.rules.end());
  const grammar::Spelling spelling(whole, format::Dictionary::bytes_only());
  std::string text;
  for (const grammar::Symbol symbol : local.sequence) text += spelling[symbol];
  if (text != block) throw std::runtime_error("a block's grammar does not expand to the block");
}

cli::JsonObject compress(const std::string& path, const Settings& settings) {
  const io::Descriptor file = open_to_read(path);
  const auto read_block = [&] {
    std::string block(settings.block_size, '\0');
    block.resize(io::read(file.get(), block, path));
    return block;
  };
  const std::uint32_t alphabet = 1U << settings.width;
  std::string block = read_block();
  Grammar first;
  double time = microseconds([&] {
    first = grammar::re_pair(grammar::byte_leaves(block), grammar::kByteLengths,
                             {.rules = alphabet / 8 * settings.shared_eighths, .left_tall = settings.left_tall});
  });
  const grammar::RuleSet shared(first.rules);
  // The paper's phrases have no limit, so the leaves' lengths do not matter.
  const std::vector<std::uint8_t> lengths(first.symbol_count(), 1);

  std::uint64_t input_bytes = 0;
  std::uint64_t codewords = 2 * shared.rules().size();  // A rule is written as two.
  for (; !block.empty(); block = read_block()) {
    Grammar local;
    time += microseconds([&] {
      local = grammar::re_pair(input_bytes == 0 ? std::move(first.sequence) : grammar::replace_offline(shared, block),
                               lengths, {.rules = alphabet - first.symbol_count(), .left_tall = settings.left_tall});
    });
    verify(local, shared, block);
    input_bytes += block.size();
    codewords += 2 * local.rules.size() + local.sequence.size();
  }
  cli::JsonObject result;
  result.number("input_bytes", input_bytes).number("bytes", format::divide_up(codewords * settings.width, 8));
  return result.number("seconds", time / 1e6);
}

int run(cli::Arguments arguments) {
  Settings settings;
  const cli::Syntax syntax = {
      "bench_methods_wide",
      "FILE",
      "Prints as JSON the size of FILE's rules and codewords, with no container or index,\n"
      "and the seconds that one core took. The defaults are the paper's best settings.",
      {{0, "block-size", "SIZE", "default 128M; less than 1G", cli::set_size(settings.block_size)},
       {0, "width", "BITS", "of every codeword; default 20", cli::set_number(settings.width, 12, 28)},
       {0, "shared", "EIGHTHS", "of the alphabet, for the first block's rules; default 4",
        cli::set_number(settings.shared_eighths, 0, 7)},
       {0, "left-tall", "", "allow left-tall rules alone, with shared ones as leaves",
        cli::set_flag(settings.left_tall)}},
      "bench_methods_wide --block-size 8M --width 17 gcide.txt"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  if (settings.block_size == 0 || settings.block_size >= 1U << 30) {
    throw cli::UsageError("--block-size must be above 0 and below 1G");
  }
  cli::print("{}\n", compress(operands[0], settings).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_methods_wide", [&] { return vfarch::bench::run({words, words + count}); });
}
