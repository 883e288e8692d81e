#include "derive/committed.h"

#include <algorithm>

#include <fmt/format.h>

#include "read/container/fingerprints.h"

namespace vfarch::packing {
namespace {

bool have_same(const read::ArchiveFile& a, const read::ArchiveFile& b, io::Range range) {
  constexpr std::uint64_t kStep = 16U << 20;
  for (std::uint64_t offset = range.offset; offset < range.end(); offset += kStep) {
    const io::Range part{offset, std::min(kStep, range.end() - offset)};
    for (const read::ArchiveFile* file : {&a, &b}) {
      file->will_need(io::Need::planned, [&](io::Needs& needs) { needs.ranges = {part}; });
    }
    if (a.read(part.offset, part.size) != b.read(part.offset, part.size)) return false;
  }
  return true;
}

}  // namespace

Committed::Committed(const std::shared_ptr<const io::ByteSource>& source)
    : file(source), sealed(read::SealedFile::open(source)) {
  if (sealed) {
    const read::SealedEnd end = sealed->find_end();
    if (end.blocks == 0) {
      throw Error(ErrorKind::damaged,
                  {.file = file.path(), .cause = sealed->describe_tail(end), .is_archive_damage = true});
    }
    blocks = end.blocks;
    size = end.size();
    tail = end.tail;
    marks = {read::mark_of_blocks(blocks)};
  } else {
    const read::ArchiveEnd end = read::find_end(file);
    trailer = end.trailer;
    size = trailer.end();
    tail = end.tail;
    marks = read::marks_of(file, trailer);
  }
  file.will_need(io::Need::marks, [&](io::Needs& needs) { needs.ranges = marks; });
}

bool Committed::continues(const Committed& earlier) const {
  if (sealed.has_value() != earlier.sealed.has_value()) return false;
  const auto is_same = [&](io::Range range) { return have_same(file, earlier.file, range); };
  if (earlier.marks.empty())
    return is_same({earlier.trailer.offset, format::kTrailerSize}) && is_same({0, earlier.trailer.offset});
  // Other keys must still be those of the same blocks, or the copy could never be opened again.
  if (sealed && (sealed->area().file_id != earlier.sealed->area().file_id ||
                 sealed->area().commitment != earlier.sealed->area().commitment)) {
    return false;
  }
  return std::ranges::all_of(earlier.marks, is_same);
}

std::string Committed::last_name() const {
  return sealed ? "the last commit" : fmt::format("generation {}", trailer.generation);
}

}  // namespace vfarch::packing
