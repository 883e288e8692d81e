// The input is a method, a query, and a list of changes to a true self-index of a small archive. A change sets one byte
// of the manifest or of a shard, whose checksums are then made right again. It lands in the shard's directory as often
// as in all the rest.

#include "search/plan/self_index.h"

#include "format/index/paged_arrays.h"
#include "fuzz/exercise.h"
#include "fuzz/target.h"
#include "pack/index_writer.h"
#include "search/self/coverage.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

const test::Files& files() {
  static const test::Files all{{"a", test::prose(2500, 1)},
                               {"b", test::random_bytes(600, 2, 2) + std::string(300, 'a')},
                               {"c", "<" + std::string(70000, '\0') + ">"},
                               {"copy", test::prose(2500, 1)}};
  return all;
}

struct Sample {
  explicit Sample(ShardMethod method) {
    const test::TempDir directory;
    const std::string path = test::pack_files(directory, files(), {.mtime = Timestamp{}});
    packing::add_indexes(path, {.self = {{.method = method, .shard_size = 4000}}}, 1, {}, {});
    bytes = test::read_file(path);
    const Archive archive = Archive::open(path);
    const read::Reader& reader = read::Reader::of(archive);
    sections.push_back(read::find_section(reader.sections(), kManifestSection, static_cast<std::uint64_t>(method)));
    const Manifest manifest = search::read_manifest(reader, method).value();
    for (const ShardEntry& shard : manifest.shards) sections.push_back(shard.ref);
  }

  std::string bytes;
  std::vector<SectionRef> sections;
};

void change_byte(std::string& archive, SectionRef ref, std::size_t offset, char byte) {
  constexpr std::size_t kPageBytes = kShardPageSize - sizeof(std::uint32_t);
  Frame frame = decode_frame(std::string_view(archive).substr(ref.offset, kFrameSize), ref.offset).value();
  char* const payload = &archive[ref.offset + kFrameSize];
  payload[offset] = byte;
  if (frame.type == kShardSection) {
    const std::size_t page = offset / kShardPageSize;
    const std::uint32_t sum = shard_page_checksum({payload + page * kShardPageSize, kPageBytes}, page, frame.identity);
    std::memcpy(payload + page * kShardPageSize + kPageBytes, &sum, sizeof sum);
  }
  frame.payload_checksum = checksum({payload, ref.size});
  archive.replace(ref.offset, kFrameSize, encode_frame(frame, ref.offset));
}

bool run(std::string_view input) {
  static const std::array<Sample, 2> samples{Sample(ShardMethod::slp), Sample(ShardMethod::esp)};
  Choices choices(input);
  const Sample& sample = samples[choices.take<std::uint8_t>() % samples.size()];
  const std::string& text = std::next(files().begin(), choices.take<std::uint8_t>() % 3)->second;
  const std::size_t start = choices.take<std::uint16_t>() % text.size();
  const std::string_view sought = std::string_view(text).substr(start, 1 + choices.take<std::uint16_t>() % 600);
  std::string bytes = sample.bytes;
  for (int left = 32; left > 0 && !choices.rest().empty(); --left) {
    const unsigned target = choices.take<std::uint8_t>();
    const SectionRef ref = sample.sections[target / 2 % sample.sections.size()];
    const std::size_t offset = choices.take<std::uint16_t>() % (target % 2 == 0 ? ref.size : std::min(ref.size, 512U));
    const char mask = choices.take<char>();
    change_byte(bytes, ref, offset, static_cast<char>(bytes[ref.offset + kFrameSize + offset] ^ mask));
  }

  const MemoryFile file(bytes);
  const Archive archive = Archive::open(file.path());
  const SearchScope scope{.threads = 1};
  std::uint64_t expected = 0;
  for (const auto& [name, content] : files()) expected += count_naively(content, sought);
  search::SelfIndex index(read::Reader::of(archive), scope);
  const bool is_right = result_of([&] {
                          const search::Literal literal = search::Literal::whole(sought);
                          const auto places = index.find({&literal, 1}, 200);
                          return index.count({&sought, 1})[0].value_or(expected) == expected &&
                                 (!places || search::visit_places({archive, scope}, *places, {}) == expected);
                        }).value_or(false);
  if (is_right && !one_in(4, input)) return true;
  std::set<std::uint64_t> verified;
  const bool verifies = succeeds([&] { search::verify_self_indexes(read::Reader::of(archive), 1, verified); });
  expect(is_right || !verifies, "a self-index that verifies gives true answers");
  if (one_in(16, input)) succeeds([&] { packing::add_indexes(file.path(), {.self = {{}}}, 1, {}, {}); });
  return verifies;
}

std::vector<std::string> seeds() {
  std::vector<std::string> inputs;
  for (const unsigned method : {0, 1}) {
    for (const auto& [file, start, size] :
         {std::array{0, 100, 0}, {0, 700, 5}, {0, 30, 400}, {1, 20, 9}, {1, 590, 30}, {2, 0, 3}}) {
      std::string& input = inputs.emplace_back();
      put<std::uint16_t>(input, method | file << 8);
      put<std::uint16_t>(input, start);
      put<std::uint16_t>(input, size);
      // Changes that change nothing, for mutations to start from.
      for (unsigned target = 0; target < 4; ++target)
        put<std::uint32_t>(input, target | (start * 7 + 13 * target) << 8);
    }
  }
  return inputs;
}

}  // namespace

const Target kSelfIndex{"self_index", run, seeds};

}  // namespace vfarch::fuzz
