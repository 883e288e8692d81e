// The input is a whole archive, in which a checksum of the header or of a frame that is zero stands for the right one.

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "vfarch/search.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

bool run(std::string_view input) {
  std::string archive(input);
  if (archive.size() >= kHeaderSize) fill_checksum(archive, kHeaderSize - 4, input.substr(0, kHeaderSize - 4));
  for (const std::size_t at : frames_of(archive)) seal_frame(archive, at);
  const bool is_sound = exercise(archive);
  if (one_in(7, input)) expect(repair_whole(archive) == archive || !is_sound, "a repair leaves a sound archive alone");
  return is_sound;
}

std::string without_checksums(std::string archive) {
  archive.replace(kHeaderSize - 4, 4, 4, '\0');
  for (const std::size_t at : frames_of(archive)) archive.replace(at + kFrameChecksums, 8, 8, '\0');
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
