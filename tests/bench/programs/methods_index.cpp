// Reads through three sdsl-lite indexes of every boundary (Sasakawa, Sekine, Yoshida and Kida), beside the archive's.

#include <random>

#include <sdsl/bit_vectors.hpp>

#include "cli/json.h"
#include "cli/options.h"
#include "cli/output.h"
#include "read/decode/expand.h"
#include "read/reader.h"
#include "support/timing.h"

namespace vfarch::bench {
namespace {

constexpr std::uint32_t kReads = 20000;
constexpr std::uint32_t kLongestRead = 1000;

using Segments = std::vector<std::shared_ptr<const read::Segment>>;

struct Subject {
  std::string_view name;
  std::uint64_t bytes = 0;
  std::function<void(std::size_t segment, std::uint32_t offset, std::span<char> out)> read;
};

/// A one at the first byte of each codeword's phrase.
sdsl::bit_vector boundaries(const read::Segment& segment) {
  std::vector<format::LocalSymbol> codewords(segment.fields().codeword_count);
  segment.read_codewords(0, codewords);
  sdsl::bit_vector bits(segment.fields().length, 0);
  std::size_t offset = 0;
  for (const format::LocalSymbol codeword : codewords) {
    bits[offset] = true;
    offset += segment.head().lengths()[codeword];
  }
  return bits;
}

template <class Bits>
struct Index {
  explicit Index(const read::Segment& segment) : bits(boundaries(segment)), rank(&bits), select(&bits) {}

  Bits bits;
  typename Bits::rank_1_type rank;
  typename Bits::select_1_type select;
};

/// Codewords are expanded by the reader's own code, so only the index differs.
template <class Bits>
Subject sdsl_subject(std::string_view name, const Segments& segments) {
  Subject subject{name};
  std::vector<std::shared_ptr<const Index<Bits>>> indexes;
  for (const auto& segment : segments) {
    const Index<Bits>& index = *indexes.emplace_back(std::make_shared<const Index<Bits>>(*segment));
    subject.bytes += size_in_bytes(index.bits) + size_in_bytes(index.rank) + size_in_bytes(index.select);
  }
  subject.read = [&segments, indexes, kernel = format::default_kernel(),
                  scratch = std::make_shared<read::ExpandScratch>()](std::size_t number, std::uint32_t offset,
                                                                     std::span<char> out) {
    const read::Segment& segment = *segments[number];
    const Index<Bits>& index = *indexes[number];
    const auto first = static_cast<std::uint32_t>(index.rank(offset + 1) - 1);
    std::array<format::LocalSymbol, kLongestRead> buffer;
    const std::span codewords(buffer.data(), index.rank(offset + out.size()) - first);
    segment.read_codewords(first, codewords);
    const std::uint8_t* const lengths = segment.head().lengths();
    read::Item* item = scratch->codewords;
    std::uint32_t size = 0;
    for (const format::LocalSymbol codeword : codewords) {
      *item++ = read::make_item(codeword, size);
      size += lengths[codeword];
    }
    const auto from = static_cast<std::uint32_t>(offset - index.select(first + 1));
    read::expand(kernel, segment.head(), segment.dictionary(), {scratch->codewords, item}, *scratch,
                 {from, from + static_cast<std::uint32_t>(out.size())});
    std::memcpy(out.data(), scratch->window + from, out.size());
  };
  return subject;
}

Subject own_subject(const Segments& segments) {
  Subject subject{"own", 0, [&](std::size_t number, std::uint32_t offset, std::span<char> out) {
                    segments[number]->read(offset, out, nullptr);
                  }};
  for (const auto& segment : segments) subject.bytes += segment->head().part_sizes().index;
  return subject;
}

/// Checks each read against `texts` once, and returns what times them.
Trial random_reads(const Subject& subject, const std::vector<std::string>& texts, std::uint32_t length) {
  std::vector<double> weights(texts.size());
  std::ranges::transform(texts, weights.begin(), &std::string::size);
  std::discrete_distribution<std::size_t> pick(weights.begin(), weights.end());
  std::mt19937_64 random(length);
  std::vector<std::pair<std::size_t, std::uint32_t>> places(kReads);
  std::string out(length, '\0');
  for (auto& [segment, offset] : places) {
    segment = pick(random);
    offset = static_cast<std::uint32_t>(random() % (texts[segment].size() - length + 1));
    subject.read(segment, offset, out);
    if (texts[segment].compare(offset, length, out) != 0) {
      throw std::runtime_error(fmt::format("the index '{}' read the wrong bytes", subject.name));
    }
  }
  return [&subject, places, out]() mutable {
    const auto read_all = [&] {
      for (const auto& [segment, offset] : places) subject.read(segment, offset, out);
    };
    return microseconds(read_all) / kReads;
  };
}

int run(cli::Arguments arguments) {
  std::uint32_t runs = 5;
  const cli::Syntax syntax = {"bench_methods_index",
                              "ARCHIVE",
                              "Prints as JSON the size of the archive's boundary indexes and of sdsl-lite's over the\n"
                              "same codewords, and the microseconds of a cached random read through each.",
                              {{0, "runs", "N", "take medians of N runs; default 5", cli::set_number(runs, 1)}},
                              "bench_methods_index english.vfa"};
  const Archive archive = Archive::open(cli::parse(syntax, arguments)[0]);
  const read::Reader& reader = read::Reader::of(archive);
  Segments segments;
  std::vector<std::string> texts;
  std::uint64_t content_bytes = 0;
  for (const format::SegmentRecord& record : reader.stream().segments()) {
    const auto segment = reader.store().load(record);
    const format::SegmentFields& fields = segment->fields();
    if (fields.stored() || fields.filter != format::SegmentFilter::none || fields.length < kLongestRead) continue;
    segments.push_back(segment);
    reader.store().read_whole(*segment, texts.emplace_back(fields.length, '\0').data());
    content_bytes += fields.length;
  }
  if (segments.empty()) throw std::runtime_error("the archive has no segment of plain codewords");

  const std::vector<Subject> subjects = {own_subject(segments), sdsl_subject<sdsl::rrr_vector<>>("rrr", segments),
                                         sdsl_subject<sdsl::sd_vector<>>("sdarray", segments),
                                         sdsl_subject<sdsl::bit_vector>("dense", segments)};
  std::vector<Trial> trials;
  for (const Subject& subject : subjects) {
    for (const std::uint32_t length : {10U, kLongestRead}) trials.push_back(random_reads(subject, texts, length));
  }
  const std::vector<double> times = medians(runs, trials);
  cli::JsonObject result;
  auto time = times.begin();
  for (const Subject& subject : subjects) {
    cli::JsonObject entry;
    entry.number("bytes", subject.bytes).number("read_10_us", time[0]).number("read_1000_us", time[1]);
    result.object(subject.name, entry);
    time += 2;
  }
  cli::print("{}\n", result.number("content_bytes", content_bytes).str());
  return cli::kSuccess;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_methods_index", [&] { return vfarch::bench::run({words, words + count}); });
}
