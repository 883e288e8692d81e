// The input is a whole archive, in which a checksum of the header or of a frame that is zero stands for the right one.

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "vfarch/search.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

constexpr std::size_t kSizeField = 16;
constexpr std::size_t kChecksumFields = 20;

/// The places where a reader may look for a frame.
std::vector<std::size_t> frames_of(const std::string& archive) {
  std::vector<std::size_t> offsets;
  for (std::size_t at = kHeaderSize; at + kFrameSize <= archive.size();) {
    offsets.push_back(at);
    at += kFrameSize + load<std::uint32_t>(&archive[at + kSizeField]);
  }
  if (archive.size() >= kTrailerSize) offsets.push_back(archive.size() - kTrailerSize);
  return offsets;
}

bool run(std::string_view input) {
  std::string archive(input);
  const auto fill = [&](std::size_t at, std::string_view covered) {
    const std::uint32_t value = checksum(covered);
    if (load<std::uint32_t>(&archive[at]) == 0) std::memcpy(&archive[at], &value, sizeof value);
  };
  if (archive.size() >= kHeaderSize) fill(kHeaderSize - 4, input.substr(0, kHeaderSize - 4));
  for (const std::size_t at : frames_of(archive)) {
    fill(at + kChecksumFields, archive.substr(at + kFrameSize, load<std::uint32_t>(&archive[at + kSizeField])));
    std::string covered = archive.substr(at, kFrameSize - 4);
    put<std::uint64_t>(covered, at);
    fill(at + kFrameSize - 4, covered);
  }
  return exercise(archive);
}

std::string without_checksums(std::string archive) {
  archive.replace(kHeaderSize - 4, 4, 4, '\0');
  for (const std::size_t at : frames_of(archive)) archive.replace(at + kChecksumFields, 8, 8, '\0');
  return archive;
}

std::vector<std::string> seeds() {
  Model model = sample_model();
  model.generations = 2;
  const std::string two = model.draft().seal();
  const MemoryFile indexed(two);
  add_search_index(indexed.path(), 1);
  std::vector<std::string> inputs{Model().draft().seal(), Model{.generations = 3}.draft().seal(), two, indexed.bytes()};
  for (std::string& input : inputs) input = without_checksums(input);
  return inputs;
}

}  // namespace

const Target kContainer{"container", run, seeds};

}  // namespace vfarch::fuzz
