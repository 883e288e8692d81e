// A checkpoint must cost the same however large the archive's tree and history are. So it edits three tables: the
// file's inode is replaced, and its new content and extents are added.
//
// The versions between the first and the newest are left out of the newest tables. Their own generations still have
// them, and a search index, which covers every content in the table, would otherwise grow with the square of their
// number. The first stays, because adding it has cut the tables' last pages small.

#include "pack/catalog/file_editor.h"

#include <algorithm>
#include <utility>

#include "write/table_editor.h"

namespace vfarch::packing {

FileEditor::FileEditor(EarlierTree& latest, InodeNumber file)
    : contents_(latest.catalog().root.contents), extents_(latest.catalog().root.extents) {
  const format::InodeRecord inode = latest.inode(file);
  keep(inode);
  size_ = latest.cursor().content(inode.detail).size;
  if (read::Cursor last(latest.catalog().contents); last.floor({UINT64_MAX})) last_content_ = last.key().first;
}

void FileEditor::keep(const format::InodeRecord& inode) {
  format::Page page(format::InodeRecord::kSchema);
  inode.add_to(page);
  inode_ = std::move(page);
}

void FileEditor::write(ArchiveWriter& writer, const OpenContent& content, const Stamps& stamps,
                       format::CatalogRoot& root) {
  format::ContentRecord record = content.record();
  record.number = ++last_content_;
  format::require(record.number != 0, "a content has an impossible number");

  const Timestamp now = stamps.now();
  format::InodeRecord inode = format::InodeRecord::from(inode_, 0);
  inode.detail = record.number;
  inode.seconds = now.seconds;
  inode.nanoseconds = now.nanoseconds;
  inode.time_is_unreliable = true;
  inode.mark = content.mark();
  inode.compressed_size = 0;
  inode.uid = stamps.owner.value_or(inode.uid);
  inode.gid = stamps.group.value_or(inode.gid);
  if (stamps.owner) inode.user = {};
  if (stamps.group) inode.group = {};
  keep(inode);
  root.inodes = edit_table(writer, root.inodes, inode_);

  format::Page contents(format::ContentRecord::kSchema);
  record.add_to(contents);
  root.contents = edit_table(writer, contents_, contents);
  format::Page extents(format::ExtentRecord::kSchema);
  for (const format::Extent& extent : content.extents.extents())
    format::ExtentRecord::add_to(extents, record.number, extent);
  root.extents = edit_table(writer, extents_, extents);
  if (std::exchange(is_first_, false)) {
    contents_ = root.contents;
    extents_ = root.extents;
  }

  for (std::uint64_t* sum : {&root.size, &root.data_size}) *sum += std::min(record.size - size_, UINT64_MAX - *sum);
  size_ = record.size;
}

}  // namespace vfarch::packing
