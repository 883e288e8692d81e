// A checkpoint must cost the same however large the archive's tree and history are. So the catalog is written as an
// append writes it only where the tree changes, which is when the file first gets its name. After that a generation
// edits three tables: the file's inode is replaced, and its new content and extents are added.
//
// The versions between the first and the newest are left out of the newest tables. Their own generations still have
// them, and a search index, which covers every content in the table, would otherwise grow with the square of their
// number.

#include "pack/live/live_catalog.h"

#include <sys/stat.h>
#include <unistd.h>

#include <ctime>

#include <fmt/format.h>

#include "io/path.h"
#include "pack/catalog/catalog_writer.h"
#include "pack/plan/pack_plan.h"
#include "write/table_editor.h"

namespace vfarch::packing {
LiveCatalog::LiveCatalog(std::shared_ptr<const read::Reader> base, std::string_view name, const Settings& options)
    : options_(options), base_(std::move(base)), path_(io::join_path(options.selection.prefix, name)) {
  if (io::split_path(name).empty()) throw Error(ErrorKind::invalid_argument, "a stream needs a name in the archive");
  for (const std::string_view part : io::split_path(path_)) check_name(part, path_);
  if (!base_) return;
  root_ = base_->catalog().root;
  if (options.commits.extend) find_file_to_extend();
}

void LiveCatalog::find_file_to_extend() {
  const read::Catalog& catalog = base_->catalog();
  read::CatalogCursor cursor(catalog);
  std::optional<Stat> found = Stat{.inode = kRootInode, .mode = S_IFDIR};
  const std::vector<std::string_view> names = io::split_path(path_);
  for (std::size_t i = 0; i < names.size(); ++i) {
    found = cursor.lookup(found->inode, names[i]);
    if (!found) return;
    const bool is_last = i + 1 == names.size();
    if (is_last ? S_ISREG(found->mode) : S_ISDIR(found->mode)) continue;
    throw Error(ErrorKind::refused, fmt::format("{}: cannot extend {}: {} is not a {} there", base_->file().path(),
                                                path_, names[i], is_last ? "regular file" : "directory"));
  }
  extended_ = found->inode;
  file_size_ = found->size;
  set_inode(base_->inode(cursor, found->inode));
  contents_ = root_.contents;
  extents_ = root_.extents;
  read::Cursor contents(catalog.contents);
  if (contents.floor({UINT64_MAX})) last_content_ = contents.key().first;
}

void LiveCatalog::set_inode(const format::InodeRecord& inode) {
  format::Page page(format::InodeRecord::kSchema);
  inode.add_to(page);
  inode_ = std::move(page);
}

format::SectionRef LiveCatalog::write(ArchiveWriter& writer, const GrowingContent& content,
                                      const GrowingContent::Version& version) {
  const Timestamp now = options_.stamps.now();
  root_.label = options_.commits.label;
  root_.date = now.seconds;
  const bool is_first = base_ || inode_.size() == 0;
  const bool changes_tree = is_first && (!extended_ || options_.commits.dropping != Dropping::none);
  const format::SectionRef catalog =
      changes_tree ? write_whole(writer, content, version, now) : write_edits(writer, content, version, now);
  file_size_ = content.record(version).size;
  if (is_first) {
    contents_ = root_.contents;
    extents_ = root_.extents;
    base_.reset();
  }
  return catalog;
}

format::SectionRef LiveCatalog::write_whole(ArchiveWriter& writer, const GrowingContent& content,
                                            const GrowingContent::Version& version, Timestamp now) {
  SpillPool pool;
  std::optional<EarlierTree> earlier;
  if (base_) earlier.emplace(writer, catalog_cache_size(options_.encoding));
  ContentStore contents(pool, earlier ? &earlier->catalog() : nullptr);
  Tree tree(pool);
  const std::vector<std::string_view> names = io::split_path(path_);
  const NodeId directory = tree.make_directories(Tree::kRoot, std::span(names).first(names.size() - 1));
  const NodeId file = tree.add();
  tree.set_child(directory, names.back(), file);
  format::InodeRecord inode = extended_
                                  ? format::InodeRecord::from(inode_, 0)
                                  : format::InodeRecord{.mode = S_IFREG | 0644, .uid = ::geteuid(), .gid = ::getegid()};
  inode.seconds = now.seconds;
  inode.nanoseconds = now.nanoseconds;
  inode.time_is_normalised = true;
  tree.assign(file, inode);
  const ContentId id = contents.add_unlisted(content.record(version), content.extents(version), content.mark(version));
  tree.edit(file).content = id;
  if (earlier) earlier->pair_with(tree);
  tree.normalise(options_.stamps);
  CatalogWriter(writer, tree, contents, earlier ? &*earlier : nullptr, options_.commits.dropping == Dropping::none)
      .write(root_);

  last_content_ = contents.last_number();
  std::string texts;
  inode = tree.record(tree[file], texts);
  inode.detail = contents.number(id);
  set_inode(inode);
  return writer.write(format::kCatalogSection, writer.generation(), root_.encode());
}

format::SectionRef LiveCatalog::write_edits(ArchiveWriter& writer, const GrowingContent& content,
                                            const GrowingContent::Version& version, Timestamp now) {
  format::ContentRecord record = content.record(version);
  record.number = ++last_content_;
  format::require(record.number != 0, "a content has an impossible number");

  format::InodeRecord inode = format::InodeRecord::from(inode_, 0);
  inode.detail = record.number;
  inode.seconds = now.seconds;
  inode.nanoseconds = now.nanoseconds;
  inode.time_is_normalised = true;
  inode.mark = content.mark(version);
  inode.compressed_size = 0;
  inode.uid = options_.stamps.owner.value_or(inode.uid);
  inode.gid = options_.stamps.group.value_or(inode.gid);
  if (options_.stamps.owner) inode.user = {};
  if (options_.stamps.group) inode.group = {};
  set_inode(inode);
  root_.inodes = edit_table(writer, root_.inodes, inode_);

  format::Page contents(format::ContentRecord::kSchema);
  record.add_to(contents);
  root_.contents = edit_table(writer, contents_, contents);
  format::Page extents(format::ExtentRecord::kSchema);
  for (const format::Extent& extent : content.extents(version))
    format::ExtentRecord::add_to(extents, record.number, extent);
  root_.extents = edit_table(writer, extents_, extents);

  for (std::uint64_t* sum : {&root_.size, &root_.data_size})
    *sum += std::min(record.size - file_size_, UINT64_MAX - *sum);
  return writer.write(format::kCatalogSection, writer.generation(), root_.encode());
}

}  // namespace vfarch::packing
