// Reading each generation's tree in turn would take as long as there are files times generations. But generations share
// the pages of their tables that did not change, so each is compared with the one before, and only in the pages that
// the two do not share. Each record that differs is a *change*. Sorted by key, a change and the next bound a *state*.

#include "search/scan/tree_history.h"

#include <memory>
#include <optional>

#include "io/parallel.h"

namespace vfarch::search {
namespace {

using format::Page;

/// A thread starts by reading a whole table, which pays only if it then compares a few generations.
constexpr std::uint32_t kMinGenerationsPerTask = 8;

InodeState state_at(const Page& page, std::size_t row, const InodeState* /*kind*/) {
  return InodeState::of(format::InodeRecord::from(page, row), {});
}

EntryState state_at(const Page& page, std::size_t row, const EntryState* /*kind*/) {
  const auto entry = format::EntryRecord::from(page, row);
  return {{}, entry.directory, std::string(entry.name), entry.inode};
}

struct Leaf {
  format::SectionRef ref;
  std::shared_ptr<const Page> page;
  bool is_shared = false;  ///< With the generation that it is being compared to.
};

/// Steps through the rows of the leaves that are not shared.
class OwnRows {
 public:
  explicit OwnRows(std::span<const Leaf> leaves) : rest_(leaves) { pass_shared(); }

  bool is_done() const { return rest_.empty(); }
  const Page& page() const { return *rest_[0].page; }
  std::size_t row() const { return row_; }
  format::Key key() const { return page().key(row_); }

  void next() {
    if (++row_ < page().size()) return;
    row_ = 0;
    rest_ = rest_.subspan(1);
    pass_shared();
  }

  /// Of the texts, only the first matters to a search: a name, or a link's target.
  bool equals(const OwnRows& other, std::size_t columns) const {
    const Page& ours = page();
    const Page& theirs = other.page();
    std::uint64_t differences = 0;
#pragma GCC unroll 9
    for (std::size_t column = 0; column < columns; ++column) {
      differences |= ours.number(row_, column) ^ theirs.number(other.row_, column);
    }
    return differences == 0 && ours.text(row_, 0) == theirs.text(other.row_, 0);
  }

 private:
  void pass_shared() {
    while (!rest_.empty() && rest_[0].is_shared) rest_ = rest_.subspan(1);
  }

  std::span<const Leaf> rest_;
  std::size_t row_ = 0;
};

/// Follows one table from generation to generation. Its pages bypass the cache, since each is needed only once.
class TableFollower {
 public:
  TableFollower(const read::Reader& reader, read::Table read::Catalog::*table) : reader_(reader), table_(table) {}

  void move_to(std::uint32_t generation) {
    const format::Trailer trailer = reader_.trailer_of(generation);
    format::check_features(trailer);
    const read::Catalog catalog(reader_.file(), reader_.cache(), trailer);
    before_ = std::exchange(now_, {});
    by_offset_.clear();
    for (Leaf& leaf : before_) {
      leaf.is_shared = false;
      by_offset_.push_back(&leaf);
    }
    std::ranges::sort(by_offset_, {}, offset_of);
    if (const read::Table& table = catalog.*table_; table.root_ref())
      add_leaves(table, table.root_ref(), nullptr, 0, {});
  }

  /// Appends what the last move changed. A record that went is a state whose last generation is 0.
  template <class State>
  void add_changes(std::uint32_t generation, std::vector<State>& changes) const {
    const auto add = [&](OwnRows& rows, std::uint32_t last) {
      changes.push_back(state_at(rows.page(), rows.row(), changes.data()));
      changes.back().during = {generation, last};
      rows.next();
    };
    OwnRows before(before_);
    OwnRows now(now_);
    while (!before.is_done() || !now.is_done()) {
      const bool has_both = !before.is_done() && !now.is_done();
      if (has_both && before.equals(now, State::kColumns)) {
        before.next();
        now.next();
      } else if (has_both ? before.key() < now.key() : now.is_done()) {
        add(before, 0);
      } else {
        if (has_both && before.key() == now.key()) before.next();
        add(now, generation);
      }
    }
  }

 private:
  static std::uint64_t offset_of(const Leaf* leaf) { return leaf->ref.offset; }

  void add_leaves(const read::Table& table, format::SectionRef ref, const Page* parent, std::size_t row,
                  const std::optional<format::Key>& bound) {
    const auto known = std::ranges::lower_bound(by_offset_, ref.offset, {}, offset_of);
    const bool is_shared = known != by_offset_.end() && offset_of(*known) == ref.offset;
    if (is_shared) (*known)->is_shared = true;
    const std::shared_ptr<const Page> page =
        is_shared ? (*known)->page : std::make_shared<const Page>(table.decode(ref));
    if (parent != nullptr) format::check_child(*parent, row, *page, bound);
    if (page->level() == 0) return now_.push_back({ref, page, is_shared});
    for (std::size_t i = 0; i < page->size(); ++i) {
      add_leaves(table, page->child(i).ref, page.get(), i, i + 1 < page->size() ? page->key(i + 1) : bound);
    }
  }

  const read::Reader& reader_;
  read::Table read::Catalog::*table_;
  std::vector<Leaf> before_;
  std::vector<Leaf> now_;
  std::vector<Leaf*> by_offset_;  ///< Into `before_`.
};

/// In `part` of the generations. In the very first of `all`, every record is a change.
template <class State>
std::vector<State> changes_in(TableFollower follower, GenerationRange part, GenerationRange all) {
  std::vector<State> changes;
  if (part.first != all.first) follower.move_to(part.first - 1);
  for (std::uint64_t generation = part.first; generation <= part.last; ++generation) {
    follower.move_to(static_cast<std::uint32_t>(generation));
    follower.add_changes(static_cast<std::uint32_t>(generation), changes);
  }
  return changes;
}

template <class State>
std::vector<State> states_from(std::vector<std::vector<State>>& parts, std::uint32_t last) {
  std::vector<State*> changes;
  for (std::vector<State>& part : parts) {
    for (State& change : part) changes.push_back(&change);
  }
  if (!std::ranges::is_sorted(changes, {}, &State::key)) std::ranges::stable_sort(changes, {}, &State::key);
  std::vector<State> states;
  states.reserve(changes.size());
  for (std::size_t i = 0; i < changes.size(); ++i) {
    if (changes[i]->during.last == 0) continue;
    const bool is_replaced = i + 1 < changes.size() && changes[i + 1]->key() == changes[i]->key();
    changes[i]->during.last = is_replaced ? changes[i + 1]->during.first - 1 : last;
    states.push_back(std::move(*changes[i]));
  }
  return states;
}

}  // namespace

InodeState InodeState::of(const format::InodeRecord& inode, GenerationRange during) {
  InodeState state{during, inode, std::string(inode.text)};
  state.record.text = state.record.user = state.record.group = state.record.attributes = {};
  return state;
}

TreeHistory::TreeHistory(const read::Reader& reader, GenerationRange generations, unsigned threads)
    : generations_(generations) {
  const std::uint64_t count = generations.last - generations.first + 1;
  const std::size_t parts = std::clamp<std::size_t>(count / kMinGenerationsPerTask, 1, io::thread_count(threads));
  std::vector<std::vector<InodeState>> inodes(parts);
  std::vector<std::vector<EntryState>> entries(parts);
  io::parallel_for(2 * parts, io::thread_count(threads), [&](std::size_t task) {
    const std::size_t i = task % parts;
    const GenerationRange part{static_cast<std::uint32_t>(generations.first + i * count / parts),
                               static_cast<std::uint32_t>(generations.first + (i + 1) * count / parts - 1)};
    if (task < parts) {
      inodes[i] = changes_in<InodeState>({reader, &read::Catalog::inodes}, part, generations);
    } else {
      entries[i] = changes_in<EntryState>({reader, &read::Catalog::entries}, part, generations);
    }
  });
  inodes_ = states_from(inodes, generations.last);
  entries_ = states_from(entries, generations.last);
}

std::span<const InodeState> TreeHistory::states_of(std::uint64_t inode, GenerationRange during) const {
  const auto first = std::ranges::partition_point(inodes_, [&](const InodeState& state) {
    return std::pair(state.key(), state.during.last) < std::pair(inode, during.first);
  });
  const auto last = std::find_if(first, inodes_.end(), [&](const InodeState& state) {
    return state.key() != inode || state.during.first > during.last;
  });
  return {first, is_empty(during) ? first : last};
}

std::span<const EntryState> TreeHistory::entries_of(std::uint64_t directory) const {
  return {std::ranges::lower_bound(entries_, directory, {}, &EntryState::directory),
          std::ranges::upper_bound(entries_, directory, {}, &EntryState::directory)};
}

}  // namespace vfarch::search
