#include "write/spill/spill_index.h"

#include <algorithm>

#include "vfarch/error.h"

namespace vfarch::packing {

SpillId next_id(std::size_t size) {
  if (size >= UINT32_MAX) throw Error(ErrorKind::refused, "there are too many files to write at once");
  return static_cast<SpillId>(size);
}

void SpillIndex::grow() {
  // A small table grows fast, which saves time, and a large one slowly, which saves memory.
  constexpr std::size_t kSmall = 1U << 18;
  const std::size_t size =
      slots_.size() < kSmall ? std::max(SpillPool::kPageSize / sizeof(Slot), 4 * slots_.size()) : slots_.size() / 2 * 3;
  const SpillArray<Slot> old = std::exchange(slots_, SpillArray<Slot>(slots_.pool(), size));
  for (std::size_t i = 0; i < old.size(); ++i) {
    const Slot slot = old[i];
    if (slot.id != 0) slots_.edit(search(slot.tag, [](SpillId) { return false; })) = slot;
  }
}

}  // namespace vfarch::packing
