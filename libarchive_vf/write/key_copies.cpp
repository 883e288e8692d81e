#include "write/key_copies.h"

#include <unistd.h>

#include <algorithm>
#include <vector>

namespace vfarch::packing {

void write_key_copies(const io::Descriptor& file, const std::string& path, const format::KeysArea& area,
                      std::uint64_t used_offset) {
  const off_t size = ::lseek(file.get(), 0, SEEK_END);
  if (size < 0) io::fail(path, "read");
  std::vector<std::uint64_t> offsets(std::begin(format::kKeysAreaOffsets), std::end(format::kKeysAreaOffsets));
  std::stable_partition(offsets.begin(), offsets.end(), [&](std::uint64_t offset) { return offset != used_offset; });
  for (const std::uint64_t offset : offsets) {
    // An unfinished append may have left a part of the third, which must not keep a key that is removed.
    if (offset >= static_cast<std::uint64_t>(size)) continue;
    std::string copy(std::min<std::uint64_t>(format::kKeysAreaSize, size - offset), '\0');
    put_key_copies(area, offset, copy);
    io::write_at(file.get(), offset, copy, path);
    io::sync(file.get(), path);
  }
}

void put_key_copies(const format::KeysArea& area, std::uint64_t offset, std::span<char> bytes) {
  for (const std::uint64_t place : format::kKeysAreaOffsets) {
    const std::uint64_t begin = std::max(place, offset);
    const std::uint64_t end = std::min(place + format::kKeysAreaSize, offset + bytes.size());
    if (begin >= end) continue;
    std::string copy = area.encode();
    copy.resize(format::kKeysAreaSize);
    copy.copy(&bytes[begin - offset], end - begin, begin - place);
  }
}

void copy_with_keys(const read::ArchiveFile& file, std::uint64_t size, const format::KeysArea& area, Output& output) {
  constexpr std::uint64_t kStep = 4U << 20;
  output.expect(size);
  for (std::uint64_t offset = 0; offset < size; offset += kStep) {
    file.will_need(io::Need::planned, [&](io::Needs& needs) {
      needs.ranges = {{offset, std::min(file.source()->window(io::Need::planned), size - offset)}};
    });
    std::string bytes = file.read(offset, std::min(kStep, size - offset));
    put_key_copies(area, offset, bytes);
    output.write(bytes);
  }
}

}  // namespace vfarch::packing
