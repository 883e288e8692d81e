// The input chooses a sound archive, and then lists harm to do to it. Some harm is sealed with fresh checksums.

#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

enum class Harm : std::uint8_t { change, zeros, cut, sealed_change, sealed_change_of_each, count };

struct Original {
  std::string bytes;
  bool has_parity = false;
  std::vector<test::Files> generations;
};

/// The sample, and a generation more for each of `appends`.
Original make_original(std::initializer_list<PackOptions> appends) {
  const MemoryFile file(sample_model().draft().seal());
  Original original{.generations = {test::read_files(Archive::open(file.path()))}};
  for (PackOptions options : appends) {
    options.level = 1;
    options.threads = 1;
    options.append = true;
    options.latest_mtime = Timestamp{};
    options.owner = options.group = 0;
    const MemoryFile input(test::random_bytes(options.parity > 50 ? 14000 : 300, original.generations.size()));
    pack(StreamInput{input.descriptor(), "new"}, file.path(), options);
    original.generations.push_back(test::read_files(Archive::open(file.path())));
    original.has_parity |= options.parity != 0;
  }
  original.bytes = file.bytes();
  return original;
}

void change_and_seal(std::string& archive, std::size_t section, std::size_t at, char value) {
  if (at >= archive.size() || section + kFrameSize > archive.size()) return;
  archive[at] = value;
  archive.replace(section + kFrameChecksums, 8, 8, '\0');
  seal_frame(archive, section);
}

bool run(std::string_view input) {
  static const std::vector<Original> originals{make_original({{.parity = 5}}), make_original({{.parity = 100}}),
                                               make_original({{.search_index = true, .parity = 1}, {}}),
                                               make_original({}), make_original({{.search_index = true}, {}})};
  Choices choices(input.substr(0, 200));
  const Original& original = originals[choices.take<std::uint8_t>() % originals.size()];
  const std::vector<std::size_t> sections = frames_of(original.bytes);
  const auto type_at = [&](std::size_t section) { return load<std::uint32_t>(&original.bytes[section]); };
  std::string archive = original.bytes;
  bool is_forged = false;
  std::size_t damage = 0;
  while (!choices.rest().empty()) {
    const auto harm = static_cast<Harm>(choices.take<std::uint8_t>() % static_cast<unsigned>(Harm::count));
    const std::size_t section = sections[sections.size() - 1 - choices.take<std::uint8_t>() % sections.size()];
    const std::size_t offset = choices.take<std::uint16_t>();
    const std::size_t at = (section + offset) % original.bytes.size();
    const auto value = choices.take<char>();
    is_forged |= harm >= Harm::sealed_change;
    damage += harm == Harm::change ? 1 : 100;
    if (at >= archive.size()) continue;
    if (harm == Harm::change) archive[at] = value;
    if (harm == Harm::zeros) std::fill_n(&archive[at], std::min<std::size_t>(value * value, archive.size() - at), 0);
    if (harm == Harm::cut) archive.resize(at);
    if (harm == Harm::sealed_change) change_and_seal(archive, section, at, value);
    if (harm != Harm::sealed_change_of_each) continue;
    for (const std::size_t other : sections) {
      if (type_at(other) == type_at(section)) change_and_seal(archive, other, other + offset, value);
    }
  }

  const std::optional<std::string> repaired = repair_whole(archive);
  expect(!original.has_parity || damage > 2 || repaired == original.bytes, "parity restores any two bytes");
  if (!repaired || is_forged || repaired == original.bytes) return repaired.has_value();
  const MemoryFile file(*repaired);
  for (const Generation& generation : Archive::open(file.path()).generations()) {
    expect(test::read_files(Archive::open(file.path(), {.generation = generation.number})) ==
               original.generations.at(generation.number - 1),
           "a repaired generation has the files that it had");
  }
  return true;
}

std::vector<std::string> seeds() {
  const auto harm = [](Harm kind, char section_from_end, char offset, char value) {
    return std::string{static_cast<char>(kind), section_from_end, offset, '\0', value};
  };
  std::vector<std::string> inputs;
  for (char number = 0; number < 5; ++number) {
    inputs.push_back(number + harm(Harm::change, 0, 40, 'x'));
    inputs.push_back(number + harm(Harm::cut, 0, 50, 0));
    if (number > 2) continue;
    inputs.push_back(number + harm(Harm::zeros, 9, 30, 20) + harm(Harm::change, 2, 35, 'x'));
    inputs.push_back(number + harm(Harm::sealed_change, 2, 29, 9));
    inputs.push_back(number + harm(Harm::sealed_change_of_each, 2, 47, 0) + harm(Harm::change, 12, 30, 'x'));
  }
  return inputs;
}

}  // namespace

const Target kRepair{"repair", run, seeds};

}  // namespace vfarch::fuzz
