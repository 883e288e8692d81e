#include "format/container/fingerprint.h"

#include <bit>

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace vfarch::format {
namespace {

std::string_view bytes_of(const Hash128& hash) { return {hash.data(), hash.size()}; }

}  // namespace

struct Hasher128::State {
  XXH3_state_t value;
};

Hasher128::Hasher128() : state_(std::make_unique<State>()) { XXH3_128bits_reset(&state_->value); }
Hasher128::~Hasher128() = default;

Hasher128& Hasher128::operator=(const Hasher128& other) {
  if (this != &other) *state_ = *other.state_;
  return *this;
}

void Hasher128::add(std::string_view bytes) { XXH3_128bits_update(&state_->value, bytes.data(), bytes.size()); }

Hash128 Hasher128::hash() const {
  XXH128_canonical_t canonical;
  XXH128_canonicalFromHash(&canonical, XXH3_128bits_digest(&state_->value));
  return std::bit_cast<Hash128>(canonical);
}

Fingerprint Fingerprint::of(std::uint64_t length, const Hash128& link, const Hasher128& commit) {
  Hasher128 all = commit;
  all.add(bytes_of(link));
  return {length, link, all.hash()};
}

Hash128 Fingerprint::next_link(const Trailer& trailer) const {
  Hasher128 hasher;
  hasher.add(bytes_of(digest));
  hasher.add(encode_trailer(trailer));
  return hasher.hash();
}

std::string encode_fingerprint(const Fingerprint& fingerprint) {
  std::string payload;
  put<std::uint64_t>(payload, fingerprint.length);
  return payload.append(bytes_of(fingerprint.link)).append(bytes_of(fingerprint.digest));
}

std::optional<Fingerprint> decode_fingerprint(std::string_view bytes, std::uint64_t offset) {
  if (bytes.size() != kFingerprintSize) return std::nullopt;
  const std::optional<Frame> frame = decode_frame(bytes, offset);
  const std::string_view payload = bytes.substr(kFrameSize);
  if (!frame || frame->type != kFingerprintSection || frame->identity != 0 || frame->size != payload.size() ||
      frame->payload_checksum != checksum(payload) || load<std::uint64_t>(payload.data()) != offset) {
    return std::nullopt;
  }
  Fingerprint fingerprint{offset};
  payload.copy(fingerprint.link.data(), sizeof(Hash128), sizeof offset);
  payload.copy(fingerprint.digest.data(), sizeof(Hash128), sizeof offset + sizeof(Hash128));
  return fingerprint;
}

}  // namespace vfarch::format
