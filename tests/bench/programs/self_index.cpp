// Builds an index of one file, and times counts in it: sdsl-lite's FM-index, or the self-index of an archive.

#include <random>

#include <sdsl/suffix_arrays.hpp>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text_file.h"
#include "search/self/coverage.h"
#include "search/self/shard.h"
#include "support/timing.h"
#include "vfarch/search.h"

namespace vfarch::bench {
namespace {

/// Compressed, and with sdsl-lite's default samples: a position for every 32nd row, and a row for every 64th position.
using FmIndex = sdsl::csa_wt<sdsl::wt_huff<sdsl::rrr_vector<127>>>;

/// The mean time of a count, and the sum of the counts, which two indexes of one text must agree on.
void time_counts(const std::string& text, std::uint32_t length, std::uint32_t runs,
                 const std::function<std::uint64_t(std::string_view)>& count, cli::JsonObject& result) {
  constexpr int kStrings = 1000;
  std::mt19937_64 random(1);
  std::uint64_t total = 0;
  const Trial trial = [&] {
    return microseconds([&] {
             for (int i = 0; i < kStrings; ++i) total += count({&text[random() % (text.size() - length)], length});
           }) /
           kStrings;
  };
  const double time = medians(runs, {trial})[0];
  result.number("count_us", time).number("occurrences", total);
}

int run(cli::Arguments arguments) {
  std::uint32_t runs = 5;
  std::uint32_t length = 100;
  const std::vector<std::string> operands = cli::parse(
      {"bench_self_index",
       "FILE [ARCHIVE]",
       "Prints the time of a count in ARCHIVE's one shard of FILE, or else in an FM-index of FILE, which has no NUL.",
       {{0, "runs", "N", "take medians of N runs; default 5", cli::set_number(runs, 1)},
        {0, "length", "N", "count passages of N bytes; default 100", cli::set_number(length, 1)}},
       "bench_self_index text text.vfa"},
      arguments);
  const std::string text = cli::read_all(operands[0]);
  cli::JsonObject result;
  if (operands.size() == 1) {
    FmIndex index;
    result.number("build_s", microseconds([&] { sdsl::construct_im(index, text, 1); }) / 1e6);
    result.number("bytes", sdsl::size_in_bytes(index));
    time_counts(
        text, length, runs, [&](std::string_view one) { return sdsl::count(index, one.begin(), one.end()); }, result);
  } else {
    const Archive archive = Archive::open(operands[1]);
    const read::Reader& reader = read::Reader::of(archive);
    const auto method =
        search::read_manifest(reader, format::ShardMethod::slp) ? format::ShardMethod::slp : format::ShardMethod::esp;
    const format::Manifest manifest = search::read_manifest(reader, method).value();
    if (manifest.shards.size() != 1 || !manifest.cuts.empty())
      throw std::runtime_error("one shard does not hold it all");
    format::PageCache pages(std::bit_ceil(manifest.shards[0].ref.size / format::kShardPageSize));
    search::Shard shard(reader.file(), method, manifest.shards[0], pages);
    // The FM-index is in memory too.
    for (std::size_t page = 0; page < manifest.shards[0].ref.size / format::kShardPageSize; ++page) {
      pages.at(page * format::kShardPageWords);
    }
    const auto count = [&](std::string_view one) {
      try {
        return shard.count(one);
      } catch (const format::OverBudget&) {
        return count_occurrences(archive, {}, one);
      }
    };
    time_counts(text, length, runs, count, result);
  }
  cli::print("{}\n", result.str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_self_index", [&] { return vfarch::bench::run({words, words + count}); });
}
