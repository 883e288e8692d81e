#include "write/spill/spill_sorter.h"

#include <algorithm>

namespace vfarch::packing {
namespace {

constexpr std::size_t kBufferSize = 2U << 20;

/// What is left of a run, with its first pair in memory.
struct RunHead {
  std::string record;
  SpillTexts::Place next;
  SpillTexts::Place end;

  std::pair<std::string_view, std::uint32_t> pair() const {
    const std::size_t size = record.size() - sizeof(std::uint32_t);
    return {{record.data(), size}, format::load<std::uint32_t>(&record[size])};
  }
};

}  // namespace

void SpillSorter::add(std::string_view key, std::uint32_t value) {
  items_.push_back({static_cast<std::uint32_t>(keys_.size()), static_cast<std::uint32_t>(key.size()), value});
  keys_ += key;
  if (keys_.size() + items_.size() * sizeof(Item) >= kBufferSize) spill_buffer();
}

void SpillSorter::sort_buffer() {
  const auto pair = [&](const Item& item) { return std::pair(key_of(item), item.value); };
  if (std::ranges::is_sorted(items_, std::greater(), pair)) return std::reverse(items_.begin(), items_.end());
  std::ranges::sort(items_, {}, pair);
}

void SpillSorter::spill_buffer() {
  sort_buffer();
  const SpillTexts::Place begin = spilled_.end();
  std::string record;
  for (const Item& item : items_) {
    record = key_of(item);
    format::put<std::uint32_t>(record, item.value);
    spilled_.add(record);
  }
  runs_.emplace_back(begin, spilled_.end());
  keys_.clear();
  items_.clear();
}

void SpillSorter::for_each(const Visitor& visit) {
  if (runs_.empty()) {
    sort_buffer();
    for (const Item& item : items_) visit(key_of(item), item.value);
    return;
  }
  if (!items_.empty()) spill_buffer();
  std::vector<RunHead> heads(runs_.size());
  std::vector<RunHead*> heap;
  for (const auto& [begin, end] : runs_) {
    RunHead& head = heads[heap.size()];
    head.next = spilled_.read(begin, head.record);
    head.end = end;
    heap.push_back(&head);
  }
  std::ranges::make_heap(heap, std::greater(), &RunHead::pair);
  while (!heap.empty()) {
    std::ranges::pop_heap(heap, std::greater(), &RunHead::pair);
    RunHead& head = *heap.back();
    visit(head.pair().first, head.pair().second);
    if (head.next == head.end) {
      heap.pop_back();
    } else {
      head.next = spilled_.read(head.next, head.record);
      std::ranges::push_heap(heap, std::greater(), &RunHead::pair);
    }
  }
}

}  // namespace vfarch::packing
