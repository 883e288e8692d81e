#include "write/table_writer.h"

#include <algorithm>

#include "io/parallel.h"
#include "write/archive_writer.h"

namespace vfarch::packing {
namespace {

/// Larger pages compress better; smaller ones cost less to load for one record, and to write again in an append.
constexpr std::size_t kPageRecords = 1024;
constexpr std::size_t kPageText = 64U << 10;

constexpr std::size_t kPagesPerBatch = 16;

}  // namespace

TableWriter::TableWriter(ArchiveWriter& writer, const format::Schema& schema, format::SectionRef previous)
    : writer_(writer), previous_(writer.written(), writer.cache(), schema, previous), page_(schema) {
  list_old_pages();
}

void TableWriter::list_old_pages() {
  const format::Page* const root = previous_.root();
  if (root == nullptr) return;
  old_pages_[root->level()].emplace_back(root->key(0), format::Child{root->record_count(), previous_.root_ref()});
  for (unsigned level = root->level(); level > 0; --level) {
    for (const PageEntry& entry : old_pages_[level]) {
      const auto page = previous_.load(entry.child.ref);
      format::require(page->level() == level, "a table page disagrees with its parent");
      for (std::size_t row = 0; row < page->size(); ++row)
        old_pages_[level - 1].emplace_back(page->key(row), page->child(row));
    }
  }
}

void TableWriter::drop_through(const format::Key& key) {
  if (previous_.root_ref()) passed_.emplace(key, format::Child());
}

void TableWriter::keep(const std::optional<format::Key>& bound) {
  for (; old_leaf_ || open_old_leaf(bound); old_leaf_.reset()) {
    for (; old_row_ < old_leaf_->size(); ++old_row_) {
      const format::Key key = old_leaf_->key(old_row_);
      if (bound && *bound <= key) return;
      if (!is_passed(key)) room_for(key).add_row(*old_leaf_, old_row_);
    }
  }
}

/// Takes over the leaves that lie wholly before `bound`, and opens the next if some of its records may.
bool TableWriter::open_old_leaf(const std::optional<format::Key>& bound) {
  const std::vector<PageEntry>& old = old_pages_[0];
  for (; next_leaf_ < old.size() && (!bound || old[next_leaf_].key() < *bound); ++next_leaf_) {
    const PageEntry& leaf = old[next_leaf_];
    const PageEntry* const after = next_leaf_ + 1 < old.size() ? &leaf + 1 : nullptr;
    if (after != nullptr && is_passed(after->key())) continue;
    if (!is_passed(leaf.key()) && (!bound || (after != nullptr && after->key() <= *bound))) {
      close_page();
      write_closed_pages();
      written_.push_back(leaf);
      continue;
    }
    old_leaf_ = previous_.load(leaf.child.ref);
    old_row_ = 0;
    format::require(old_leaf_->level() == 0 && old_leaf_->key(0) == leaf.key() &&
                        (after == nullptr || old_leaf_->key(old_leaf_->size() - 1) < after->key()),
                    "a table page disagrees with its parent");
    ++next_leaf_;
    return true;
  }
  return false;
}

format::Page& TableWriter::page_for(const format::Key& key) {
  drop_through(key);
  return room_for(key);
}

format::Page& TableWriter::room_for(const format::Key& key) {
  const std::vector<PageEntry>& old = old_pages_[page_.level()];
  bool at_old_cut = false;
  for (; next_old_ < old.size() && old[next_old_].key() <= key; ++next_old_) at_old_cut = next_old_ != 0;
  // A page between two old cuts may grow by half before it splits, or each insertion would split off a sliver.
  const std::size_t halves = next_old_ < old.size() ? 3 : 2;
  if (at_old_cut || page_.size() >= kPageRecords * halves / 2 || page_.text_size() >= kPageText * halves / 2)
    close_page();
  return page_;
}

void TableWriter::close_page() {
  if (page_.size() == 0) return;
  closed_.push_back(std::exchange(page_, format::Page(page_.schema(), page_.level())));
  if (closed_.size() == kPagesPerBatch) write_closed_pages();
}

format::SectionRef TableWriter::find_equal(const format::Page& page) const {
  const std::vector<PageEntry>& old = old_pages_[page.level()];
  const auto found = std::ranges::lower_bound(old, page.key(0), {}, &PageEntry::key);
  const bool equal =
      found != old.end() && found->child.records == page.record_count() && *previous_.load(found->child.ref) == page;
  return equal ? found->child.ref : format::SectionRef{};
}

void TableWriter::write_closed_pages() {
  if (closed_.empty()) return;
  std::vector<format::SectionRef> refs(closed_.size());
  std::vector<std::string> payloads(closed_.size());
  io::parallel_for(closed_.size(), writer_.threads(), [&](std::size_t i) {
    refs[i] = find_equal(closed_[i]);
    if (!refs[i]) payloads[i] = closed_[i].encode(writer_.zstd_level());
  });
  for (std::size_t i = 0; i < closed_.size(); ++i) {
    if (!refs[i]) refs[i] = writer_.write(format::kPageSection, page_.schema().id, payloads[i]);
    written_.emplace_back(closed_[i].key(0), format::Child{closed_[i].record_count(), refs[i]});
  }
  closed_.clear();
}

format::SectionRef TableWriter::finish() {
  for (;;) {
    close_page();
    write_closed_pages();
    if (written_.size() <= 1) return written_.empty() ? format::SectionRef{} : written_[0].child.ref;
    format::require(page_.level() < format::kMaxPageLevel, "a table is too deep");
    page_ = format::Page(page_.schema(), page_.level() + 1);
    next_old_ = 0;
    for (const PageEntry& entry : std::exchange(written_, {}))
      room_for(entry.key()).add_child(entry.key(), entry.child);
  }
}

}  // namespace vfarch::packing
