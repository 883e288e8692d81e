#include "pack/encode/drift_watch.h"

#include "pack/encode/dictionary_chooser.h"

namespace vfarch::packing {
namespace {

constexpr std::size_t kProbeSize = 32U << 10;

/// When the mean phrase falls to this share of its usual length, the kind of content has changed.
constexpr double kDrift = 0.6;

/// Content can also change without fitting worse than before, so a choice never lasts longer than this.
constexpr std::uint64_t kMaxBytesPerChoice = 256U << 20;

/// Bounds the share of time that training takes in a stream that never settles.
constexpr std::uint64_t kMinBytesPerChoice = 16U << 20;

/// Nothing for a chunk that is mostly noise.
std::optional<double> probe(const SharedDictionary& dictionary, std::string_view chunk) {
  std::string sample;
  sample_evenly(sample, chunk, kProbeSize);
  if (sample.empty() || sample.size() < std::min(chunk.size(), kProbeSize) / 8) return std::nullopt;
  return dictionary.book.mean_phrase(sample);
}

}  // namespace

bool DriftWatch::wants_choice(const SharedDictionary& dictionary, std::string_view chunk) {
  const std::optional<double> now = probe(dictionary, chunk);
  if (!now) return false;
  if (!usual_fit_) return true;
  bytes_since_choice_ += chunk.size();
  if (*now < kDrift * *usual_fit_) return bytes_since_choice_ >= kMinBytesPerChoice;
  *usual_fit_ += (*now - *usual_fit_) / 4;
  return bytes_since_choice_ >= kMaxBytesPerChoice;
}

void DriftWatch::chose(const SharedDictionary& dictionary, std::string_view chunk) {
  usual_fit_ = probe(dictionary, chunk);
  bytes_since_choice_ = 0;
}

}  // namespace vfarch::packing
