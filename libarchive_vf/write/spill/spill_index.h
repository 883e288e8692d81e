#pragma once

#include <functional>

#include "write/spill/spill_lists.h"

namespace vfarch::packing {

/// The place of an item in some list, from 1.
using SpillId = std::uint32_t;

/// The id that the next item of a list of `size` items gets, where item 0 is a stand-in. Throws if there is none left.
SpillId next_id(std::size_t size);

/// A hash table of ids. It holds no keys, which are in the items, so a caller's `matches(id)` decides. Beside each id
/// is a *tag* from its hash, so that nearly no other item is looked at, and the table can grow without any.
class SpillIndex {
 public:
  explicit SpillIndex(SpillPool& pool) : slots_(pool) {}

  /// 0 if there is none.
  SpillId find(std::uint64_t hash, const auto& matches) const {
    return count_ == 0 ? 0 : slots_[search(tag_of(hash), matches)].id;
  }

  /// In place of any id that matches.
  void put(std::uint64_t hash, SpillId id, const auto& matches) {
    if (count_ >= slots_.size() / 4 * 3) grow();
    const std::size_t place = search(tag_of(hash), matches);
    Slot& slot = slots_.edit(place);
    count_ += slot.id == 0 ? 1 : 0;
    slot = {tag_of(hash), id};
  }

  /// For an id that matches none.
  void add(std::uint64_t hash, SpillId id) {
    put(hash, id, [](SpillId) { return false; });
  }

 private:
  struct Slot {
    std::uint32_t tag;
    SpillId id;
  };

  static std::uint32_t tag_of(std::uint64_t hash) {
    constexpr std::uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;  // It spreads numbers that are close.
    return static_cast<std::uint32_t>(hash * kGoldenRatio >> 32);
  }

  /// The slot that matches, or the free one where it would be. Slots are in the order of their tags, but for
  /// collisions, so growing goes through both tables in order.
  std::size_t search(std::uint32_t tag, const auto& matches) const {
    auto place = static_cast<std::size_t>(static_cast<double>(tag) * 0x1p-32 * static_cast<double>(slots_.size()));
    for (;; place = place + 1 == slots_.size() ? 0 : place + 1) {
      const Slot slot = slots_[place];
      if (slot.id == 0 || (slot.tag == tag && matches(slot.id))) return place;
    }
  }

  void grow();

  SpillArray<Slot> slots_;
  std::size_t count_ = 0;
};

/// A map from keys whose bytes are all of their value. A key that was never set has the value zero.
template <class Key, class Value>
requires std::has_unique_object_representations_v<Key>
class SpillMap {
 public:
  explicit SpillMap(SpillPool& pool) : items_(pool), index_(pool) {}

  Value operator[](const Key& key) const {
    const SpillId id = find(key);
    return id != 0 ? items_[id - 1].value : Value();
  }

  void set(const Key& key, Value value) {
    if (const SpillId id = find(key); id != 0) {
      items_.edit(id - 1).value = value;
      return;
    }
    index_.add(hash_of(key), next_id(items_.size() + 1));
    items_.push_back({key, value});
  }

 private:
  struct Item {
    Key key;
    Value value;
  };

  static std::uint64_t hash_of(const Key& key) {
    return std::hash<std::string_view>()({reinterpret_cast<const char*>(&key), sizeof key});
  }

  SpillId find(const Key& key) const {
    return index_.find(hash_of(key), [&](SpillId id) { return items_[id - 1].key == key; });
  }

  SpillArray<Item> items_;
  SpillIndex index_;
};

}  // namespace vfarch::packing
