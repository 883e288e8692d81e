#include "pack/encode/content_kind.h"

#include <array>
#include <utility>

#include "format/base/bytes.h"
#include "format/filter/code_filter.h"

namespace vfarch::packing {
namespace {

constexpr std::size_t kSampledBlock = 32U << 10;

/// Compiled code has a call in every 50 to 200 bytes, and noise one in 4,000.
constexpr std::size_t kBytesPerCall = 600;

/// A stretch ends a segment early, so code and the gaps in it must be this long to be worth it.
constexpr std::size_t kMinCodeStretch = 128U << 10;

/// Tells noise that repeats itself from noise that does not, by the eight bytes at each place of one byte value.
class RepeatProbe {
 public:
  bool repeats(std::string_view block) {
    std::size_t probes = 0;
    std::size_t hits = 0;
    for (std::size_t at = block.find('a'); at < block.size() && at + 8 <= block.size(); at = block.find('a', at + 8)) {
      const auto word = format::load<std::uint64_t>(&block[at]);
      hits += std::exchange(seen_[word * 0x9e3779b97f4a7c15 >> (64 - kBits)], word) == word ? 1 : 0;
      ++probes;
    }
    return hits * 4 > probes;
  }

 private:
  static constexpr unsigned kBits = 10;
  std::array<std::uint64_t, 1U << kBits> seen_{};
};

ContentKind kind_of(std::string_view block, RepeatProbe& probe, bool finds_code) {
  if (looks_like_noise(block) && !probe.repeats(block)) return ContentKind::noise;
  return finds_code && looks_like_code(block) ? ContentKind::x86_code : ContentKind::plain;
}

void extend(std::vector<Stretch>& stretches, const Stretch& more) {
  if (!stretches.empty() && stretches.back().kind == more.kind) {
    stretches.back().length += more.length;
  } else {
    stretches.push_back(more);
  }
}

}  // namespace

bool looks_like_noise(std::string_view bytes) {
  constexpr std::size_t kMinBytes = 256;
  constexpr std::size_t kProbes = 2048;
  if (bytes.size() < kMinBytes) return false;
  std::array<std::uint32_t, 256> counts{};
  std::uint64_t probes = 0;
  std::uint64_t equal_pairs = 0;
  // An odd step, so that the probes do not fall on one field of fixed-size records.
  for (std::size_t at = 0, step = bytes.size() / kProbes | 1; at < bytes.size(); at += step, ++probes) {
    equal_pairs += counts[static_cast<std::uint8_t>(bytes[at])]++;
  }
  // In noise one pair of bytes in 256 is equal. Up to one in 200, fixed-width codewords have nothing to gain.
  return equal_pairs * 200 < probes * (probes - 1) / 2;
}

bool looks_like_code(std::string_view bytes) { return format::count_calls(bytes) * kBytesPerCall > bytes.size(); }

std::vector<Stretch> split_by_kind(std::string_view bytes, bool finds_code) {
  RepeatProbe probe;
  std::vector<Stretch> found;
  for (std::size_t at = 0; at < bytes.size(); at += kSampledBlock) {
    const std::string_view block = bytes.substr(at, kSampledBlock);
    extend(found, {block.size(), kind_of(block, probe, finds_code)});
  }
  std::vector<Stretch> smoothed;
  for (Stretch stretch : found) {
    if (stretch.kind != ContentKind::noise && stretch.length < kMinCodeStretch) {
      const bool in_code = !smoothed.empty() && smoothed.back().kind == ContentKind::x86_code;
      stretch.kind = in_code ? ContentKind::x86_code : ContentKind::plain;
    }
    extend(smoothed, stretch);
  }
  return smoothed;
}

}  // namespace vfarch::packing
