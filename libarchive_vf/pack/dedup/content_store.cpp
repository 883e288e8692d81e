#include "pack/dedup/content_store.h"

#include <sys/stat.h>

#include <algorithm>

#include "write/table_writer.h"

namespace vfarch::packing {
namespace {

/// Smaller files are looked up by their digest, since they are read whole before anything is stored.
constexpr std::uint64_t kMinSizeToList = 64U << 10;

/// Any append may load this many contents, which takes about as long as its syncs do. Each file of the input allows
/// some more, and so do its bytes.
constexpr std::uint64_t kLeastLoaded = 128U << 10;
constexpr std::uint64_t kLoadedPerFile = 16;
constexpr std::uint64_t kBytesPerLoaded = 256;

}  // namespace

ContentStore::ContentStore(SpillPool& pool, const read::Catalog* earlier)
    : contents_(pool),
      extents_(pool),
      numbered_(pool),
      by_digest_(pool),
      by_size_(pool),
      earlier_(earlier),
      allowed_(kLeastLoaded) {
  append({.mark = format::ContentMark::none});
  if (earlier == nullptr) return;
  cursor_.emplace(*earlier);
  if (read::Cursor last(earlier->contents); last.floor({UINT64_MAX})) last_number_ = last.key().first;
}

ContentId ContentStore::append(const Content& content) {
  const ContentId id = next_id(contents_.size());
  contents_.push_back(content);
  return id;
}

ContentId ContentStore::list(ContentId id, const format::ContentRecord& record) {
  by_digest_.put(record.digest, id, [&](ContentId other) { return contents_[other].record.digest == record.digest; });
  if (record.size >= kMinSizeToList)
    by_size_.put(record.size, id, [&](ContentId other) { return contents_[other].record.size == record.size; });
  return id;
}

ContentId ContentStore::of_earlier(const format::InodeRecord& inode) {
  if (!S_ISREG(inode.mode) || inode.detail == 0) return 0;
  if (!cursor_) return numbered_[inode.detail - 1];
  return append({.record = cursor_->content(inode.detail), .mark = inode.mark});
}

void ContentStore::expect(std::uint64_t files, std::uint64_t bytes) {
  const format::Page* const root = earlier_ != nullptr ? earlier_->contents.root() : nullptr;
  if (root == nullptr || loaded_ == root->record_count()) return;
  allowed_ += files * kLoadedPerFile + bytes / kBytesPerLoaded;
  if (allowed_ < 2 * loaded_ && allowed_ < root->record_count()) return;
  const std::uint64_t wanted = std::min(allowed_, root->record_count());
  read::Cursor cursor(earlier_->contents);
  for (cursor.seek(root->record_count() - wanted); loaded_ < wanted; ++loaded_, cursor.next()) {
    const auto record = cursor.record<format::ContentRecord>();
    list(append({record}), record);
  }
}

ContentId ContentStore::add(const format::ContentRecord& record, std::span<const format::Extent> extents) {
  return list(add_unlisted(record, extents, format::ContentMark::unknown), record);
}

ContentId ContentStore::add_unlisted(format::ContentRecord record, std::span<const format::Extent> extents,
                                     format::ContentMark mark) {
  if (record.size == 0) return 0;
  record.number = 0;
  const ContentId id = append({record, extents_.size(), extents.size(), mark});
  for (const format::Extent& extent : extents) extents_.push_back(extent);
  return id;
}

std::vector<format::Extent> ContentStore::extents(ContentId id) const {
  const Content content = contents_[id];
  if (id != 0 && content.extent_count == 0) return read::extents_of(*earlier_, content.record);
  std::vector<format::Extent> found(content.extent_count);
  for (std::size_t i = 0; i < found.size(); ++i) found[i] = extents_[content.first_extent + i];
  return found;
}

ContentId ContentStore::like(std::uint64_t size, std::optional<std::uint64_t> digest) const {
  if (!digest && size < kMinSizeToList) return 0;
  return (digest ? by_digest_ : by_size_).find(digest.value_or(size), [&](ContentId id) {
    const format::ContentRecord record = contents_[id].record;
    return record.size == size && record.digest == digest.value_or(record.digest);
  });
}

std::uint64_t ContentStore::number(ContentId id) {
  if (const std::uint64_t known = contents_[id].record.number; id == 0 || known != 0) return known;
  format::require(++last_number_ != 0, "a content has an impossible number");
  numbered_.push_back(id);
  return contents_.edit(id).record.number = last_number_;
}

void ContentStore::write(ArchiveWriter& writer, format::CatalogRoot& root) {
  const std::size_t first = root.contents ? written_ : 0;
  written_ = numbered_.size();
  if (first == written_) return;
  const format::Key first_key{contents_[numbered_[first]].record.number};

  TableWriter contents(writer, format::ContentRecord::kSchema, root.contents);
  contents.keep_before(first_key);
  for (std::size_t i = first; i < written_; ++i) {
    const format::ContentRecord record = contents_[numbered_[i]].record;
    record.add_to(contents.page_for({record.number}));
  }
  root.contents = contents.finish();

  TableWriter extents(writer, format::ExtentRecord::kSchema, root.extents);
  extents.keep_before(first_key);
  for (std::size_t i = first; i < written_; ++i) {
    const Content content = contents_[numbered_[i]];
    for (std::uint64_t j = 0; j < content.extent_count; ++j) {
      const format::Extent extent = extents_[content.first_extent + j];
      format::ExtentRecord::add_to(extents.page_for({content.record.number, extent.offset}), content.record.number,
                                   extent);
    }
  }
  root.extents = extents.finish();
}

}  // namespace vfarch::packing
