// The input is the payload of a section that stands where a commit's fingerprint does.

#include "format/container/fingerprint.h"

#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

constexpr std::uint64_t kFingerprintOffset = 1000;

bool run(std::string_view input) {
  const format::Frame frame{format::kFingerprintSection, 1, 0, static_cast<std::uint32_t>(input.size()),
                            format::checksum(input)};
  const std::string section = format::encode_frame(frame, kFingerprintOffset).append(input);
  expect(!format::decode_fingerprint(section, kFingerprintOffset + 1), "a fingerprint counts only in its own place");
  const auto found = format::decode_fingerprint(section, kFingerprintOffset);
  if (!found) return false;
  expect(found->length == kFingerprintOffset && format::encode_fingerprint(*found) == input, "a fingerprint is kept");
  return true;
}

std::vector<std::string> seeds() {
  return {format::encode_fingerprint(format::Fingerprint::of(kFingerprintOffset, {'a'}, {}))};
}

}  // namespace

const Target kFingerprint{"fingerprint", run, seeds};

}  // namespace vfarch::fuzz
