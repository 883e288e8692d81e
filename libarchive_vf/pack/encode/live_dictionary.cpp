// An ordinary stream is held back until there is enough of it to train a dictionary on. A live stream cannot wait, and
// a single checkpoint is usually too little. So this keeps a "history" of the latest pieces that were written,
// and trains on that: once when it is just large enough, again when it has reached its full size, and then whenever the
// stream stops fitting its dictionary. The full size follows the size of the pieces, so memory has settled after a few
// dozen checkpoints.

#include "pack/encode/live_dictionary.h"

#include <algorithm>
#include <utility>

namespace vfarch::packing {
namespace {

/// A smaller piece is not worth training for, since its checkpoint's tables take much of the room in any case.
constexpr std::size_t kMinLivePiece = 16U << 10;

constexpr std::size_t kMinHistory = 1U << 20;
constexpr std::size_t kPiecesInHistory = 32;

/// A stream that has not ended is taken to go on for this many times its history.
constexpr std::uint64_t kExpectedHistories = 16;

}  // namespace

void LiveDictionary::prepare(std::string_view piece, bool more_will_come) {
  const DictionaryPtr before = dictionary_;
  if (is_imposed_ && std::exchange(is_first_, false)) {
    dictionary_ = stream_.dictionaries().choose(std::string(piece), more_will_come ? format::kMaxOffset : piece.size());
  } else if (!is_imposed_ && piece.size() >= kMinLivePiece && stream_.dictionaries().needs_samples()) {
    choose(piece, more_will_come);
  }
  if (dictionary_ != before) stream_.use(dictionary_);
}

void LiveDictionary::choose(std::string_view piece, bool more_will_come) {
  const std::size_t full = std::min(plan_.sample_size, std::max(kMinHistory, kPiecesInHistory * piece.size()));
  history_.erase(0, history_.size() - std::min(history_.size(), full - std::min(full, piece.size())));
  history_ += piece.substr(0, full);
  const bool can_train = history_.size() >= std::min(full, kMinHistory);
  const bool has_grown = can_train && (trained_on_ == 0 || (history_.size() == full && full >= 4 * trained_on_));
  if (!drift_.wants_choice(*dictionary_, piece) && !(has_grown && more_will_come)) return;

  std::string sample;
  sample_evenly(sample, history_, history_.size());
  // For little input, the chooser only looks among the dictionaries that the archive has.
  const std::uint64_t expected = can_train && more_will_come ? kExpectedHistories * history_.size() : piece.size();
  dictionary_ = stream_.dictionaries().choose(std::move(sample), expected);
  drift_.chose(*dictionary_, piece);
  if (can_train) trained_on_ = history_.size();
}

}  // namespace vfarch::packing
