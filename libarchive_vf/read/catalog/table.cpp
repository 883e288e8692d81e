#include "read/catalog/table.h"

namespace vfarch::read {

using format::Key;
using format::Page;

const Page* Table::root() const {
  if (const Page* page = root_.load(std::memory_order_acquire); page != nullptr || !root_ref_) return page;
  const std::lock_guard lock(root_mutex_);
  if (!root_owner_) root_owner_ = load(root_ref_);
  root_.store(root_owner_.get(), std::memory_order_release);
  return root_owner_.get();
}

Page Table::decode(format::SectionRef ref) const {
  return Page::decode(file_.read_section(ref, format::kPageSection, schema_.id, format::kMaxCompressedSize), schema_);
}

std::shared_ptr<const Page> Table::load(format::SectionRef ref) const {
  auto page = cache_.get<Page>(ref.offset, [&] { return std::make_shared<const Page>(decode(ref)); });
  format::require(&page->schema() == &schema_, "two tables share a page");
  return page;
}

bool Cursor::restart() {
  path_[0].page = table_.root();
  depth_ = path_[0].page != nullptr ? 1 : 0;
  return depth_ != 0;
}

void Cursor::descend() {
  const Step& parent = path_[depth_ - 1];
  auto child = table_.load(parent.page->child(parent.row).ref);
  const std::optional<Key> after = bound(depth_);
  format::check_child(*parent.page, parent.row, *child, after);
  path_[depth_++] = {child.get(), 0, std::move(child)};
}

std::optional<Key> Cursor::bound(std::size_t depth) const {
  while (depth-- > 0) {
    if (const Step& step = path_[depth]; step.row + 1 < step.page->size()) return step.page->key(step.row + 1);
  }
  return std::nullopt;
}

bool Cursor::floor(const Key& key) {
  const bool near = depth_ > 1 && page().level() == 0 && page().key(0) <= key && key <= page().key(page().size() - 1);
  if (!near && !restart()) return false;
  if (near && row() + 1 < page().size() && page().key(row() + 1) == key) return next();
  for (;; descend()) {
    const std::size_t rows = page().upper_bound(key);
    if (rows == 0) return false;
    path_[depth_ - 1].row = rows - 1;
    if (page().level() == 0) return true;
  }
}

bool Cursor::seek(std::uint64_t position) {
  if (!restart() || position >= page().record_count()) return false;
  for (; page().level() != 0; descend()) {
    std::size_t& row = path_[depth_ - 1].row;
    for (row = 0; position >= page().child(row).records; ++row) position -= page().child(row).records;
  }
  path_[depth_ - 1].row = position;
  return true;
}

bool Cursor::next() {
  while (depth_ > 0 && ++path_[depth_ - 1].row == page().size()) --depth_;
  if (depth_ == 0) return false;
  while (page().level() != 0) descend();
  return true;
}

std::uint64_t Cursor::position() const {
  std::uint64_t before = row();
  for (std::size_t depth = 0; depth + 1 < depth_; ++depth) {
    for (std::size_t row = 0; row < path_[depth].row; ++row) before += path_[depth].page->child(row).records;
  }
  return before;
}

}  // namespace vfarch::read
