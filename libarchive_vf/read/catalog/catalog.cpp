#include "read/catalog/catalog.h"

#include <sys/stat.h>

namespace vfarch::read {

using format::ContentRecord;
using format::EntryRecord;
using format::InodeRecord;

format::CatalogRoot read_catalog_root(const ArchiveFile& file, const format::Trailer& trailer) {
  return format::CatalogRoot::decode(
      file.read_section(trailer.catalog, format::kCatalogSection, trailer.generation, format::kMaxCatalogRootSize));
}

Catalog::Catalog(const ArchiveFile& file, Cache& cache, const format::Trailer& trailer)
    : root(read_catalog_root(file, trailer)),
      stream_size(trailer.content_size),
      inodes(file, cache, InodeRecord::kSchema, root.inodes),
      entries(file, cache, EntryRecord::kSchema, root.entries),
      contents(file, cache, ContentRecord::kSchema, root.contents),
      extents(file, cache, format::ExtentRecord::kSchema, root.extents) {}

std::optional<InodeRecord> CatalogCursor::find_inode(InodeNumber number) {
  if (inodes_.find({number})) return inodes_.record<InodeRecord>();
  format::require(number != kRootInode, "it has no root directory");
  return std::nullopt;
}

InodeRecord CatalogCursor::inode_of(const EntryRecord& entry) {
  const std::optional<InodeRecord> inode = find_inode(entry.inode);
  format::require(inode.has_value(), "a directory names an inode that is missing");
  format::check_entry(entry, *inode);
  return *inode;
}

ContentRecord CatalogCursor::content(std::uint64_t number) {
  if (number == 0) return {};
  format::require(contents_.find({number}), "a file's content is missing");
  return contents_.record<ContentRecord>();
}

Stat CatalogCursor::stat(const InodeRecord& inode) {
  Stat stat{.inode = inode.number,
            .mode = inode.mode,
            .links = inode.links,
            .uid = inode.uid,
            .gid = inode.gid,
            .mtime = {inode.seconds, inode.nanoseconds}};
  if (S_ISREG(inode.mode)) {
    const ContentRecord record = content(inode.detail);
    stat.size = record.size;
    stat.data_size = record.size - record.hole_size;
  } else if (S_ISLNK(inode.mode)) {
    stat.size = inode.text.size();
  } else if (S_ISCHR(inode.mode) || S_ISBLK(inode.mode)) {
    stat.device_major = static_cast<std::uint32_t>(inode.detail >> 32);
    stat.device_minor = static_cast<std::uint32_t>(inode.detail);
  }
  return stat;
}

std::optional<Stat> CatalogCursor::lookup(InodeNumber directory, std::string_view name) {
  Cursor entries(catalog_.entries);
  if (!entries.find({directory, 0, name})) return std::nullopt;
  return stat(inode_of(entries.record<EntryRecord>()));
}

void CatalogCursor::list(InodeNumber directory, std::uint64_t skip, const Visitor& visit) {
  Cursor entries(catalog_.entries);
  std::uint64_t first = 0;
  if (entries.floor({directory})) {
    // floor() should land before this directory's entries. If it lands on one, that has an empty name, which is damage:
    // reading its record throws.
    if (entries.key().first == directory) entries.record<EntryRecord>();
    if (const auto next = entries.next_key(); !next || next->first != directory) return;
    first = entries.position() + 1;
  }
  if (skip > format::kMaxOffset || !entries.seek(first + skip) || entries.key().first != directory) return;
  for (;; entries.next()) {
    const auto entry = entries.record<EntryRecord>();
    if (!visit(entry.name, inode_of(entry))) return;
    if (const auto next = entries.next_key(); !next || next->first != directory) return;
  }
}

ExtentCursor::ExtentCursor(const Catalog& catalog, const ContentRecord& content, std::uint64_t offset)
    : cursor_(catalog.extents), stream_size_(catalog.stream_size) {
  move_to(content, offset);
}

void ExtentCursor::move_to(const ContentRecord& content, std::uint64_t offset) {
  content_ = content;
  format::require(cursor_.floor({content.number, offset}) && cursor_.key().first == content.number,
                  "a file's extents do not cover it");
  load();
}

bool ExtentCursor::next() {
  if (extent_.end() == content_.size) return false;
  cursor_.next();
  load();
  return true;
}

void ExtentCursor::load() {
  const std::optional<format::Key> next = cursor_.next_key();
  const bool is_last = !next || next->first != content_.number;
  format::require(is_last || next->second < content_.size, "an extent lies outside its file");
  extent_ =
      format::ExtentRecord::from(cursor_.page(), cursor_.row(), is_last ? content_.size : next->second, stream_size_);
}

std::vector<format::Extent> extents_of(const Catalog& catalog, const ContentRecord& content) {
  if (content.size == 0) return {};
  ExtentCursor cursor(catalog, content, 0);
  std::vector<format::Extent> extents{cursor.extent()};
  while (cursor.next()) extents.push_back(cursor.extent());
  return extents;
}

}  // namespace vfarch::read
