#include "vfarch/tooling/distance.h"

#include "grammar/methods/esp_distance.h"

namespace vfarch {
namespace {

grammar::TextReader reader_of(const File& file) {
  return [&file, offset = std::uint64_t{0}](std::span<char> buffer) mutable {
    const std::size_t size = file.read(offset, buffer);
    offset += size;
    return size;
  };
}

}  // namespace

Distance estimate_distance(const File& first, const File& second) {
  const grammar::EspDistance distance = grammar::esp_distance(reader_of(first), reader_of(second));
  return {distance.differing, distance.nodes, distance.sampled};
}

}  // namespace vfarch
