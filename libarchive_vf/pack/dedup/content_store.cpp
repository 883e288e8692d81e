#include "pack/dedup/content_store.h"

#include <sys/stat.h>

#include <algorithm>

#include "pack/write/table_writer.h"

namespace vfarch::packing {
namespace {

/// Smaller files are looked up by their digest, since they are read whole before anything is stored.
constexpr std::uint64_t kMinSizeToList = 64U << 10;

}  // namespace

void ContentStore::load(const read::Catalog& catalog) {
  // The count is only a claim until the pages are read.
  constexpr std::uint64_t kMaxReserved = 1U << 20;
  if (const format::Page* root = catalog.contents.root())
    by_digest_.reserve(std::min(root->record_count(), kMaxReserved));
  read::Cursor contents(catalog.contents);
  for (bool more = contents.seek(0); more; more = contents.next()) {
    const auto record = contents.record<format::ContentRecord>();
    numbered_.push_back(add(record, read::extents_of(catalog, record)));
  }
  read::Cursor inodes(catalog.inodes);
  for (bool more = inodes.seek(0); more; more = inodes.next()) {
    const auto inode = inodes.record<format::InodeRecord>();
    if (S_ISREG(inode.mode) && inode.detail != 0) set_mark(loaded(inode.detail), inode.mark);
  }
}

ContentId ContentStore::loaded(std::uint64_t number) const {
  if (number == 0) return 0;
  const auto number_of = [&](ContentId id) { return contents_[id].record.number; };
  // Our own numbers have no gaps.
  if (number <= numbered_.size() && number_of(numbered_[number - 1]) == number) return numbered_[number - 1];
  const auto found = std::ranges::lower_bound(numbered_, number, {}, number_of);
  format::require(found != numbered_.end() && number_of(*found) == number, "a file's content is missing");
  return *found;
}

ContentId ContentStore::add(const format::ContentRecord& record, std::span<const format::Extent> extents) {
  const ContentId id = contents_.size();
  contents_.push_back({record, extents_.size(), extents.size()});
  extents_.insert(extents_.end(), extents.begin(), extents.end());
  by_digest_[record.digest] = id;
  if (record.size >= kMinSizeToList) by_size_[record.size] = id;
  return id;
}

ContentId ContentStore::like(std::uint64_t size, std::optional<std::uint64_t> digest) const {
  const auto& map = digest ? by_digest_ : by_size_;
  const auto found = map.find(digest.value_or(size));
  return found != map.end() && contents_[found->second].record.size == size ? found->second : 0;
}

std::uint64_t ContentStore::number(ContentId id) {
  format::ContentRecord& record = contents_[id].record;
  if (id != 0 && record.number == 0) {
    record.number = numbered_.empty() ? 1 : contents_[numbered_.back()].record.number + 1;
    format::require(record.number != 0, "a content has an impossible number");
    numbered_.push_back(id);
  }
  return record.number;
}

void ContentStore::write(ArchiveWriter& writer, format::CatalogRoot& root) const {
  TableWriter contents(writer, format::ContentRecord::kSchema, root.contents);
  for (const ContentId id : numbered_) contents_[id].record.add_to(contents.page_for({contents_[id].record.number}));
  root.contents = contents.finish();

  TableWriter extents(writer, format::ExtentRecord::kSchema, root.extents);
  for (const ContentId id : numbered_) {
    const std::uint64_t number = contents_[id].record.number;
    for (std::size_t i = 0; i < contents_[id].extent_count; ++i) {
      format::ExtentRecord::add_to(extents.page_for({number, extent(id, i).offset}), number, extent(id, i));
    }
  }
  root.extents = extents.finish();
}

}  // namespace vfarch::packing
