#include "write/spill/spill_pool.h"

#include <algorithm>

#include "vfarch/error.h"

namespace vfarch::packing {
namespace {

constexpr std::string_view kFileName = "the temporary file in TMPDIR or /var/tmp";

/// With less, the lists that are in use at one time would push each other out.
constexpr std::uint64_t kLeastBudget = 1U << 20;

/// Without a cap, the lists of some 200,000 files never spill. Beyond that a sixth of the pages stays in memory, which
/// is enough for the hash tables.
constexpr std::uint64_t kUsualBudget = 64U << 20;
constexpr std::size_t kPagesPerResident = 6;

}  // namespace

void SpillPool::set_cap(std::uint64_t cap) {
  cap_ = cap;
  while (cap_ != 0 && resident_.size() > budget_in_pages()) spill_one();
}

std::size_t SpillPool::budget_in_pages() const {
  if (cap_ != 0) return std::max(cap_, kLeastBudget) / kPageSize;
  return can_spill_ ? kUsualBudget / kPageSize + (pages_.size() - free_.size()) / kPagesPerResident : SIZE_MAX;
}

SpillPool::PageId SpillPool::add() {
  format::Array<char> bytes = make_room();
  std::fill_n(bytes.get(), kPageSize, '\0');
  if (free_.empty()) {
    if (pages_.size() == UINT32_MAX) throw Error(ErrorKind::refused, "there are too many files for one archive");
    pages_.emplace_back();
    free_.push_back(static_cast<PageId>(pages_.size() - 1));
  }
  const PageId id = free_.back();
  free_.pop_back();
  enter(id, std::move(bytes));
  write(id);
  return id;
}

void SpillPool::release(PageId id) {
  if (pages_[id].bytes) leave(id);
  free_.push_back(id);
}

void SpillPool::load(PageId id) {
  format::Array<char> bytes = make_room();
  if (file_.value().read_at(std::uint64_t{id} * kPageSize, {bytes.get(), kPageSize}, pages_[id].version) != kPageSize)
    throw Error(ErrorKind::io, std::string(kFileName) + ": has shrunk");
  enter(id, std::move(bytes));
}

format::Array<char> SpillPool::make_room() {
  try {
    if (resident_.size() >= budget_in_pages()) return spill_one();
  } catch (const Error&) {
    if (cap_ != 0) throw;
    can_spill_ = false;
  }
  return format::make_array<char>(kPageSize);
}

format::Array<char> SpillPool::spill_one() {
  // The clock algorithm: go round, and take the first page that has not been used since the last round.
  for (;; ++hand_) {
    if (hand_ >= resident_.size()) hand_ = 0;
    if (!std::exchange(pages_[resident_[hand_]].was_used, false)) break;
  }
  const PageId id = resident_[hand_];
  if (pages_[id].is_changed) {
    if (!file_) file_.emplace(kFileName);
    file_->write_at(std::uint64_t{id} * kPageSize, {pages_[id].bytes.get(), kPageSize}, ++pages_[id].version);
  }
  ++hand_;  // Past the newest page, which takes this one's place.
  return leave(id);
}

void SpillPool::enter(PageId id, format::Array<char> bytes) {
  resident_.push_back(id);
  pages_[id] = {std::move(bytes), static_cast<std::uint32_t>(resident_.size() - 1), pages_[id].version};
}

format::Array<char> SpillPool::leave(PageId id) {
  pages_[resident_.back()].place = pages_[id].place;
  resident_[pages_[id].place] = resident_.back();
  resident_.pop_back();
  return std::move(pages_[id].bytes);
}

}  // namespace vfarch::packing
