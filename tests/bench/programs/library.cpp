// Times reads through the library with each kernel, beside zstd blocks of the same data.

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/values.h"
#include "read/reader.h"
#include "support/timing.h"
#include "support/zstd_blocks.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::bench {
namespace {

constexpr std::size_t kPage = 4096;

/// One archive and kernel. Each test returns the mean microseconds of a read. Every range that it times is also
/// compared with the corpus, outside the timing.
class Tests {
 public:
  Tests(std::string path, const Corpus& corpus, format::Kernel kernel)
      : path_(std::move(path)), corpus_(corpus), kernel_(kernel) {}

  double read_4k() { return cached(5000, kPage); }
  double read_100() { return cached(20'000, 100); }

  /// Few reads, so that nearly each must fetch and verify its pages of codewords.
  double heads_only() {
    const Archive archive = open();
    const read::Reader& reader = read::Reader::of(archive);
    for (const format::SegmentRecord& record : reader.stream().segments()) reader.store().segment(record);
    const std::vector<File> files = corpus_.open_files(archive);
    const std::vector<Place> places = corpus_.random_places(200, kPage, random_);
    const double time = time_reads(files, places, kPage);
    check_reads(files, places, kPage);
    return time;
  }

  /// One read in each segment, by a reader that has only its dictionaries. Files cannot aim at a segment, so this reads
  /// the content stream, and compares with the other decoding path.
  double first_touch() {
    const Archive archive = open();
    const read::Reader& reader = read::Reader::of(archive);
    const std::uint64_t dictionaries = space_usage(archive).dictionary_count;
    for (std::uint32_t number = 1; number <= dictionaries; ++number) reader.store().dictionary(number);
    std::vector<format::SegmentRecord> records = reader.stream().segments();
    std::shuffle(records.begin(), records.end(), random_);
    std::vector<std::pair<std::uint32_t, std::string>> reads;
    for (const format::SegmentRecord& record : records) {
      const std::size_t size = std::min<std::size_t>(kPage, record.length);
      reads.emplace_back(random_() % (record.length - size + 1), std::string(size, '\0'));
    }
    const double time = microseconds([&] {
      for (std::size_t i = 0; i < reads.size(); ++i) {
        reader.stream().read(records[i].content_offset + reads[i].first, reads[i].second);
      }
    });
    std::string whole;
    for (std::size_t i = 0; i < reads.size(); ++i) {
      whole.resize(records[i].length);
      reader.store().read_whole(*reader.store().segment(records[i]), whole.data());
      if (whole.compare(reads[i].first, reads[i].second.size(), reads[i].second) != 0) {
        throw std::runtime_error(path_ + ": the two decoding paths disagree");
      }
    }
    return time / static_cast<double>(reads.size());
  }

  double sequential() { return walk({}); }
  double read_ahead() { return walk({.read_ahead = true}); }

  double small_cache() {
    const std::vector<File> files = corpus_.open_files(open({.cache_size = small_cache_size()}));
    // The first reads fill the cache.
    time_reads(files, corpus_.random_places(1000, kPage, random_), kPage);
    const std::vector<Place> places = corpus_.random_places(2000, kPage, random_);
    const double time = time_reads(files, places, kPage);
    check_reads(files, places, kPage);
    return time;
  }

  /// A tenth of the archive, or the least that a reader accepts.
  std::uint64_t small_cache_size() const {
    return read::Reader::of(open({.cache_size = read::ArchiveFile(path_).size() / 10})).cache().budget();
  }

 private:
  Archive open(const OpenOptions& options = {}) const {
    return read::Reader::archive(read::Reader::open(std::make_unique<read::ArchiveFile>(path_), options, {kernel_}));
  }

  /// All files in the order of a walk, by a fresh reader. The figure is for one block's worth.
  double walk(const OpenOptions& options) {
    std::string buffer(ZstdBlocks::kBlockSize, '\0');
    const auto pass = [&](bool check) {
      const std::vector<File> files = corpus_.open_files(open(options));
      return microseconds([&] {
        for (std::size_t file = 0; file < files.size(); ++file) {
          const auto original = check ? std::optional(corpus_.original(file)) : std::nullopt;
          for (std::uint64_t offset = 0; offset < files[file].size(); offset += buffer.size()) {
            const std::size_t size = files[file].read(offset, buffer);
            if (original) original->require(offset, {buffer.data(), size});
          }
        }
      });
    };
    if (!std::exchange(options.read_ahead ? ahead_is_checked_ : sequence_is_checked_, true)) pass(true);
    return pass(false) * ZstdBlocks::kBlockSize / static_cast<double>(corpus_.size());
  }

  /// The check comes first, and leaves the heads and codewords in the cache.
  double cached(std::size_t count, std::size_t length) {
    if (files_.empty()) files_ = corpus_.open_files(open());
    const std::vector<Place> places = corpus_.random_places(count, length, random_);
    check_reads(files_, places, length);
    return time_reads(files_, places, length);
  }

  static double time_reads(const std::vector<File>& files, const std::vector<Place>& places, std::size_t length) {
    std::string buffer(length, '\0');
    const double time = microseconds([&] {
      for (const Place& place : places) files[place.file].read(place.offset, buffer);
    });
    return time / static_cast<double>(places.size());
  }

  void check_reads(const std::vector<File>& files, std::vector<Place> places, std::size_t length) const {
    std::ranges::sort(places, {}, &Place::file);
    std::string buffer(length, '\0');
    for (auto place = places.begin(); place != places.end();) {
      const std::size_t file = place->file;
      for (const Original original = corpus_.original(file); place != places.end() && place->file == file; ++place) {
        files[file].read(place->offset, buffer);
        original.require(place->offset, buffer);
      }
    }
  }

  std::string path_;
  const Corpus& corpus_;
  format::Kernel kernel_;
  std::mt19937_64 random_;  ///< The same places for each kernel, and in each run of the program.
  std::vector<File> files_;
  bool sequence_is_checked_ = false;
  bool ahead_is_checked_ = false;
};

using NamedTest = std::pair<std::string_view, double (Tests::*)()>;
constexpr std::array<NamedTest, 7> kTests = {{{"read_4k", &Tests::read_4k},
                                              {"read_100", &Tests::read_100},
                                              {"heads_only", &Tests::heads_only},
                                              {"first_touch", &Tests::first_touch},
                                              {"sequential", &Tests::sequential},
                                              {"read_ahead", &Tests::read_ahead},
                                              {"small_cache", &Tests::small_cache}}};

std::vector<NamedTest> tests_named(const std::string& list) {
  std::vector<NamedTest> tests;
  for (const std::string_view name : cli::split(list, ',')) {
    const auto* found = std::ranges::find(kTests, name, &NamedTest::first);
    if (found == kTests.end()) throw cli::UsageError(fmt::format("there is no test '{}'; see --help", name));
    tests.push_back(*found);
  }
  return tests;
}

int run(cli::Arguments arguments) {
  std::uint32_t runs = 3;
  bool no_zstd = false;
  std::vector<NamedTest> tests(kTests.begin(), kTests.end());
  const cli::Syntax syntax = {
      "bench_library",
      "ARCHIVE DIR",
      "Times reads from ARCHIVE, which holds DIR, and prints microseconds as JSON. The\n"
      "tests are read_4k, read_100, heads_only, first_touch, sequential and read_ahead\n"
      "(both for 128 KiB), and small_cache. Each kernel is timed, unless VFARCH_KERNEL\n"
      "names one.",
      {{0, "runs", "N", "take medians of N runs; default 3", cli::set_number(runs, 1)},
       {0, "only", "TEST,...", "run only these", [&](const std::string& list) { tests = tests_named(list); }},
       {0, "no-zstd", "", "leave out the zstd blocks, as for a profile", cli::set_flag(no_zstd)}},
      "VFARCH_KERNEL=avx2 bench_library --only read_4k,sequential logs.vfa corpora/logs"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  const Corpus corpus(Archive::open(operands[0]), operands[1]);
  const std::vector<format::Kernel> kernels =
      std::getenv("VFARCH_KERNEL") != nullptr ? std::vector{format::default_kernel()} : format::supported_kernels();

  std::vector<Tests> subjects;
  subjects.reserve(kernels.size());
  std::vector<Trial> trials;
  for (const format::Kernel kernel : kernels) {
    Tests* subject = &subjects.emplace_back(operands[0], corpus, kernel);
    for (const NamedTest& test : tests) trials.emplace_back([subject, test] { return (subject->*test.second)(); });
  }
  if (!no_zstd) trials.emplace_back([blocks = ZstdBlocks(corpus)] { return blocks.block_microseconds(); });
  const std::vector<double> figures = medians(runs, trials);

  std::vector<cli::JsonObject> by_kernel;
  auto figure = figures.begin();
  for (const format::Kernel kernel : kernels) {
    cli::JsonObject& entry = by_kernel.emplace_back().text("kernel", format::kernel_name(kernel));
    for (const NamedTest& test : tests) entry.number(fmt::format("{}_us", test.first), *figure++);
  }
  cli::JsonObject result;
  result.number("archive_bytes", read::ArchiveFile(operands[0]).size());
  result.number("small_cache_bytes", subjects[0].small_cache_size());
  if (!no_zstd) result.number("zstd_block_us", *figure);
  cli::print("{}\n", result.objects("kernels", by_kernel).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_library", [&] { return vfarch::bench::run({words, words + count}); });
}
