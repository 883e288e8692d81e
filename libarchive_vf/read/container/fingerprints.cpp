#include "read/container/fingerprints.h"

#include <algorithm>
#include <random>
#include <string>

#include "read/container/signature_place.h"

namespace vfarch::read {
namespace {

constexpr std::uint64_t kHashedAtOnce = 1U << 20;

/// An append does not read a larger archive only to give it its first fingerprint.
constexpr std::uint64_t kMostToHashForLink = 16U << 20;

}  // namespace

std::optional<format::Fingerprint> find_fingerprint(const ArchiveFile& file, const format::Trailer& trailer) {
  const std::uint64_t last = trailer.offset - std::min<std::uint64_t>(trailer.offset, format::kFingerprintSize);
  const auto at = [&](std::uint64_t offset) -> std::optional<format::Fingerprint> {
    if (offset < std::max<std::uint64_t>(format::start_of_commit(trailer), format::kHeaderSize) || offset > last)
      return std::nullopt;
    return format::decode_fingerprint(file.read(offset, format::kFingerprintSize), offset);
  };
  if (auto found = at(last)) return found;
  if (auto found = trailer.sections ? at(trailer.sections.end()) : std::nullopt) return found;
  std::optional<format::Signature> signature;
  try {
    signature = signature_of_commit(file, trailer);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
  }
  return signature ? at(signature->statement.length - format::kFingerprintSize) : std::nullopt;
}

void hash_range(const ArchiveFile& file, io::Range range, format::Hasher128& hasher) {
  std::string buffer(std::min(range.size, kHashedAtOnce), '\0');
  for (std::uint64_t offset = range.offset; offset < range.end(); offset += buffer.size()) {
    buffer.resize(std::min<std::uint64_t>(buffer.size(), range.end() - offset));
    file.read(offset, buffer);
    hasher.add(buffer);
  }
}

format::Hash128 link_after(const ArchiveFile& file, const format::Trailer& trailer) {
  if (const auto last = find_fingerprint(file, trailer)) return last->next_link(trailer);
  format::Hasher128 hasher;
  if (trailer.end() <= kMostToHashForLink) {
    hash_range(file, {0, trailer.end()}, hasher);
  } else {
    // A link that no other archive has says, as a digest would, that equal fingerprints have equal bytes before them.
    std::random_device random;
    for (int i = 0; i < 4; ++i) hasher.add(std::to_string(random()) + ' ');
  }
  return hasher.hash();
}

std::vector<io::Range> marks_of(const ArchiveFile& file, const format::Trailer& trailer) {
  const std::optional<format::Fingerprint> found = find_fingerprint(file, trailer);
  if (!found) return {};
  return {{found->length, format::kFingerprintSize}, {trailer.offset, format::kTrailerSize}};
}

void announce_marks(const ArchiveFile& file, const format::Trailer& trailer) {
  file.will_need(io::Need::marks, [&](io::Needs& needs) { needs.ranges = marks_of(file, trailer); });
}

}  // namespace vfarch::read
