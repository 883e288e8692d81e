#include "search/queries/gram_table.h"

#include <algorithm>
#include <array>

#include "search/plan/windows.h"

namespace vfarch::search {

GramTable::GramTable(std::size_t q) : q_(q), words_(format::divide_up(q, 8)), slots_((words_ + 1) << bits_) {}

void GramTable::add(const std::uint64_t* gram, std::uint64_t weight) {
  // The hash depends on the table's size. Otherwise, adding a large table to a small one would insert strings in the
  // order of their slots, and they would pile up in long probes.
  std::uint64_t hash = bits_;
  for (std::size_t i = 0; i < words_; ++i) {
    hash = (hash + gram[i]) * 0x9e3779b97f4a7c15;
    hash = (hash ^ hash >> (bits_ + 8)) * 0xd6e8feb86659fd93;
  }
  const std::size_t mask = (std::size_t{1} << bits_) - 1;
  std::uint64_t* slot = nullptr;
  for (std::size_t number = hash >> (64 - bits_);; number = (number + 1) & mask) {
    slot = &slots_[number * (words_ + 1)];
    if (slot[0] == 0) break;
    if (slot[1] != gram[0] || !std::equal(gram + 1, gram + words_, slot + 2)) continue;
    slot[0] = add_weighted(slot[0], 1, weight);
    return;
  }
  slot[0] = weight;
  std::copy_n(gram, words_, slot + 1);
  if (++used_ <= mask / 3 * 2) return;
  const GramTable smaller = std::move(*this);
  used_ = 0;
  slots_.assign((words_ + 1) << ++bits_, 0);
  add_all(smaller);
}

void GramTable::add_all(std::string_view text, std::uint64_t weight) {
  std::array<std::uint64_t, kMaxQgramSize / 8> gram{};
  for (std::size_t at = 0; at + q_ <= text.size(); ++at) {
    std::memcpy(gram.data(), &text[at], q_);
    add(gram.data(), weight);
  }
}

void GramTable::add_all(const GramTable& other) {
  for (std::size_t at = 0; at < other.slots_.size(); at += words_ + 1) {
    if (other.slots_[at] != 0) add(&other.slots_[at + 1], other.slots_[at]);
  }
}

std::vector<std::pair<std::string_view, std::uint64_t>> GramTable::entries() const {
  std::vector<std::pair<std::string_view, std::uint64_t>> all;
  all.reserve(used_);
  for (std::size_t at = 0; at < slots_.size(); at += words_ + 1) {
    if (slots_[at] != 0) all.emplace_back(gram_in(&slots_[at]), slots_[at]);
  }
  return all;
}

}  // namespace vfarch::search
