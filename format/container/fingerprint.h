#pragma once

// The section by which one archive is known to continue another (spec/fingerprint.md). Each commit has one, which
// digests the commit's own bytes and a link to those before it.

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "format/container/container.h"

namespace vfarch::format {

inline constexpr SectionType kFingerprintSection = section_type("fing");
inline constexpr std::size_t kFingerprintPayloadSize = 40;
inline constexpr std::size_t kFingerprintSize = kFrameSize + kFingerprintPayloadSize;

using Hash128 = std::array<char, 16>;

/// XXH3-128 of bytes that come piece by piece. A copy goes on by itself.
class Hasher128 {
 public:
  Hasher128();
  Hasher128(const Hasher128& other) : Hasher128() { *this = other; }
  Hasher128& operator=(const Hasher128& other);
  ~Hasher128();

  void add(std::string_view bytes);
  Hash128 hash() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

struct Fingerprint {
  std::uint64_t length = 0;  ///< Of the bytes that it stands for, and so the offset of its own frame.
  Hash128 link{};            ///< Stands for the bytes of all earlier commits. Zeros in the first.
  Hash128 digest{};

  /// `commit` has been given the bytes from the end of the trailer before, or from the file's start, up to `length`.
  static Fingerprint of(std::uint64_t length, const Hash128& link, const Hasher128& commit);

  /// The link for the commit after this one, which `trailer` ends.
  Hash128 next_link(const Trailer& trailer) const;

  bool operator==(const Fingerprint&) const = default;
};

/// The payload alone.
std::string encode_fingerprint(const Fingerprint& fingerprint);

/// `bytes` are the kFingerprintSize bytes at `offset`. Gives nothing unless they are an intact section of this type
/// that was written for that very place.
std::optional<Fingerprint> decode_fingerprint(std::string_view bytes, std::uint64_t offset);

/// Where the bytes start that a trailer commits.
constexpr std::uint64_t start_of_commit(const Trailer& trailer) {
  return trailer.previous_offset == 0 ? 0 : trailer.previous_offset + kTrailerSize;
}

}  // namespace vfarch::format
