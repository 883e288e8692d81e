// A map of pieces under one lock, which is dropped while a piece loads or is copied from. Reads and announcements turn
// the gaps in the map into queued pieces, and then let the Guesser add more.

#include "remote/piece_store.h"

#include <bit>
#include <cstring>
#include <system_error>

namespace vfarch::remote {
namespace {

constexpr std::size_t kMaxWorkers = 32;

/// A read that was not announced fetches at least this much, which takes hardly longer than one block.
constexpr std::uint64_t kLeastFetch = 32U << 10;

constexpr std::uint64_t kLeastGuess = 512U << 10;

/// Two ranges are fetched as one if the gap between them is below this, or below their own sizes and kWidestGap.
constexpr std::uint64_t kFreeGap = 16U << 10;
constexpr std::uint64_t kWidestGap = 256U << 10;

static_assert(kMaxRequestSize / Guesser::kStepSize <= 64, "a piece has one bit for each step");

/// It looks at the ranges alone, not at what is in memory, so a second run asks for no bytes that the first did not.
std::vector<Range> joined(std::span<const Range> ranges, std::uint64_t size) {
  std::vector<Range> sorted;
  for (const Range range : ranges) {
    if (const Range blocks = whole_blocks(range, size); blocks.size != 0) sorted.push_back(blocks);
  }
  std::ranges::sort(sorted, {}, &Range::offset);
  std::vector<Range> runs;
  for (const Range range : sorted) {
    if (!runs.empty() &&
        range.offset <= runs.back().end() + std::clamp(std::min(runs.back().size, range.size), kFreeGap, kWidestGap)) {
      runs.back() = between(runs.back().offset, std::max(runs.back().end(), range.end()));
    } else {
      runs.push_back(range);
    }
  }
  return runs;
}

}  // namespace

PieceStore::~PieceStore() {
  Lock lock(mutex_);
  Activity& now = activity();
  const auto is_idle = [&] { return now.workers == 0; };
  if (now.changed.wait_for(lock, supplier_.grace, is_idle)) return;
  now.queue.clear();
  now.stop.request_stop();
  now.changed.wait(lock, is_idle);
}

PieceStore::Activity& PieceStore::activity() {
  if (activity_.is_inherited()) {
    std::erase_if(pieces_, [](const auto& entry) { return entry.second->state != Piece::State::ready; });
  }
  return activity_.get();
}

void PieceStore::add(std::uint64_t offset, std::string bytes) {
  const auto piece = std::make_shared<Piece>(Piece{.range = {offset, bytes.size()}});
  piece->bytes = std::move(bytes);
  const Lock lock(mutex_);
  pieces_.emplace(piece->range.end(), piece);
  keep(piece);
}

void PieceStore::read(std::uint64_t offset, std::span<char> out) {
  const Range wanted{offset, out.size()};
  Range blocks = whole_blocks(wanted, size_);
  Lock lock(mutex_);
  Activity& now = activity();
  const bool lacks = missing_size(blocks) != 0;
  const bool steps = meets_guess(blocks) || lacks;
  // Small reads that nobody announces are mostly of tables and indexes, whose neighbours are often next. Once the
  // memory is full, that chance alone is not worth the bytes that it would push out.
  if (lacks && guesser_.credit() >= kLeastFetch && (!has_dropped_ || guesser_.is_near_last_uses(blocks)))
    blocks = whole_blocks({blocks.offset, std::max(blocks.size, kLeastFetch)}, size_);
  queue_gaps(blocks, kMaxRequestSize, [&](Piece& piece) { return charge(piece); });
  const std::vector<PiecePointer> pieces = pieces_in(wanted);
  for (const PiecePointer& piece : pieces) note_use(*piece, wanted);
  if (steps) guess_after(blocks);
  for (const PiecePointer& piece : pieces) {
    if (piece->state == Piece::State::queued) load(piece, lock);
    now.changed.wait(lock, [&] { return piece->state != Piece::State::loading; });
    if (piece->state == Piece::State::failed) std::rethrow_exception(piece->failure);
  }
  lock.unlock();
  for (const PiecePointer& piece : pieces) {
    const Range part = overlap(wanted, piece->range);
    std::memcpy(&out[part.offset - offset], &piece->bytes[part.offset - piece->range.offset], part.size);
  }
}

void PieceStore::fetch(const io::Needs& needs) {
  const bool is_planned = needs.need != io::Need::now && needs.need != io::Need::walk;
  const Lock lock(mutex_);
  activity();
  if (needs.need == io::Need::walk) guesser_.note_walk();
  std::uint64_t cost = 0;
  if (!is_planned) {
    for (const Range range : needs.ranges) cost += missing_size(whole_blocks(range, size_));
  }
  // However many ranges one read needs, it waits once. The first is the one that tells where the reader is.
  const Range first = needs.ranges.empty() ? Range() : whole_blocks(needs.ranges[0], size_);
  const bool waits = cost != 0;
  const bool steps = !is_planned && (meets_guess(first) || waits);
  std::vector<Range> ranges = needs.ranges;
  for (const Range guess : needs.guesses) {
    // A guess rides on a trip that is made in any case.
    if (waits) cost += missing_size(whole_blocks(guess, size_));
    if (is_planned || (waits && cost <= guesser_.credit())) ranges.push_back(guess);
  }
  for (const Range run : joined(ranges, size_)) {
    for (const PiecePointer& piece : pieces_in(run)) {
      if (piece->state == Piece::State::ready) ready_.splice(ready_.end(), ready_, piece->place);
    }
    if (!is_planned && !waits) continue;
    queue_gaps(run, kMaxRequestSize,
               [&](Piece& piece) { return has_room_for(piece.range.size) && (is_planned || charge(piece)); });
  }
  if (steps) guess_after(first);
  start_workers();
}

std::vector<PieceStore::PiecePointer> PieceStore::pieces_in(Range range) const {
  std::vector<PiecePointer> found;
  for (auto next = pieces_.upper_bound(range.offset); next != pieces_.end() && next->second->range.offset < range.end();
       ++next) {
    found.push_back(next->second);
  }
  return found;
}

std::vector<Range> PieceStore::gaps_in(Range range) const {
  std::vector<Range> gaps;
  std::uint64_t covered = range.offset;
  for (const PiecePointer& piece : pieces_in(range)) {
    if (piece->range.offset > covered) gaps.push_back(between(covered, piece->range.offset));
    covered = piece->range.end();
  }
  if (covered < range.end()) gaps.push_back(between(covered, range.end()));
  return gaps;
}

std::uint64_t PieceStore::missing_size(Range range) const {
  std::uint64_t size = 0;
  for (const Range gap : gaps_in(range)) size += supplier_.is_at_hand(gap) ? 0 : gap.size;
  return size;
}

bool PieceStore::charge(Piece& piece) {
  piece.is_paid = true;
  guesser_.charge(piece.range.size);
  return true;
}

void PieceStore::note_use(Piece& piece, Range wanted) {
  const Range part = overlap(wanted, piece.range);
  piece.used_blocks.resize(round_up(piece.range.size, kBlockSize) / kBlockSize);
  Range fresh;
  for (std::uint64_t at = round_down(part.offset, kBlockSize); at < part.end(); at += kBlockSize) {
    auto is_used = piece.used_blocks[(at - piece.range.offset) / kBlockSize];
    if (!is_used) fresh = {fresh.size == 0 ? at : fresh.offset, fresh.size + kBlockSize};
    is_used = true;
  }
  if (fresh.size != 0) guesser_.note_use({fresh.offset, std::min(fresh.size, part.size)}, piece.is_paid);
}

bool PieceStore::meets_guess(Range range) {
  bool meets = false;
  for (const PiecePointer& piece : pieces_in(range)) {
    if (piece->state == Piece::State::ready) ready_.splice(ready_.end(), ready_, piece->place);
    const Range part = overlap(range, piece->range);
    const std::uint64_t first = (part.offset - piece->range.offset) / Guesser::kStepSize;
    const std::uint64_t last = (part.end() - 1 - piece->range.offset) / Guesser::kStepSize;
    const std::uint64_t steps = UINT64_MAX >> (63 - (last - first)) << first;
    meets |= (piece->unread_steps & steps) != 0;
    piece->unread_steps &= ~steps;
  }
  return meets;
}

void PieceStore::guess_after(Range needed) {
  const Guesser::Guess guess = guesser_.step(needed);
  const auto admit = [&](Piece& piece) {
    piece.unread_steps = UINT64_MAX;
    return has_room_for(piece.range.size) && piece.range.size <= guesser_.credit() && charge(piece);
  };
  // What lies ahead comes first, in case the credit runs out.
  for (const Range part : {between(needed.offset, guess.range.end()), overlap(guess.range, {0, needed.offset})}) {
    // With little credit, small requests are better than none.
    const std::uint64_t affordable = std::max(std::bit_floor(guesser_.credit()), kLeastGuess);
    queue_gaps(whole_blocks(part, size_), std::min(guess.request_size, affordable), admit);
  }
  start_workers();
}

void PieceStore::queue_gaps(Range range, std::uint64_t piece_size, const std::function<bool(Piece&)>& admit) {
  for (const Range gap : gaps_in(range)) {
    for (std::uint64_t offset = gap.offset; offset < gap.end(); offset += piece_size) {
      const auto piece = std::make_shared<Piece>(Piece{.range = overlap(gap, {offset, piece_size})});
      if (!admit(*piece)) return;
      activity().queue.push_back(piece);
      activity().awaited += piece->range.size;
      pieces_.emplace(piece->range.end(), piece);
    }
  }
}

void PieceStore::start_workers() {
  Activity& now = activity();
  try {
    for (std::size_t wanted = now.queue.size(); wanted > 0 && now.workers < kMaxWorkers; --wanted) {
      start_thread([this] { work(); });
      ++now.workers;
    }
  } catch (const std::system_error&) {
    // The system has no more threads to give. Readers load what they need.
  }
}

void PieceStore::work() {
  Lock lock(mutex_);
  Activity& now = activity();
  while (!now.queue.empty()) load(now.queue.front(), lock);
  --now.workers;
  now.changed.notify_all();
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the argument may be the queue's own element.
void PieceStore::load(PiecePointer piece, Lock& lock) {
  Activity& now = activity();
  std::erase(now.queue, piece);
  piece->state = Piece::State::loading;
  lock.unlock();
  std::string bytes;
  std::exception_ptr failure;
  try {
    bytes = supplier_.load(piece->range, now.stop.get_token());
  } catch (...) {
    failure = std::current_exception();
  }
  lock.lock();
  now.awaited -= piece->range.size;
  if (failure) {
    // Those who wait for it now get the failure, and the next reader tries again.
    piece->failure = failure;
    piece->state = Piece::State::failed;
    pieces_.erase(piece->range.end());
  } else {
    piece->bytes = std::move(bytes);
    keep(piece);
  }
  now.changed.notify_all();
}

void PieceStore::keep(const PiecePointer& piece) {
  piece->state = Piece::State::ready;
  piece->place = ready_.insert(ready_.end(), piece);
  ready_size_ += piece->range.size;
  while (ready_size_ + activity().awaited > memory_ && ready_.front() != piece) {
    ready_size_ -= ready_.front()->range.size;
    pieces_.erase(ready_.front()->range.end());
    ready_.pop_front();
    has_dropped_ = true;
  }
}

}  // namespace vfarch::remote
