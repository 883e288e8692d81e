// A path keeps its inode number from the previous generation, unless its type has changed or another hard link still
// uses that number. That is known only when all paths have been seen. So a walk of the tree first notes two kinds of
// *change* to old inodes: one has lost a name, or a node *claims* its number. The changes are then sorted by number,
// which is the order of the table, and each old inode is *settled*: it stays with fewer links, goes to the first node
// that claims it, or is removed. All other nodes get new numbers, which are higher.

#include "pack/catalog/catalog_writer.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "decompress/decompress.h"

namespace vfarch::packing {
namespace {

/// In place of a claimant: the inode has lost a name. It sorts before them.
constexpr std::uint32_t kLostName = 0;

std::uint64_t saturating_sum(std::uint64_t a, std::uint64_t b) { return a + std::min(b, UINT64_MAX - a); }

}  // namespace

void CatalogWriter::Totals::add(const format::InodeRecord& inode, const format::ContentRecord& content) {
  ++inodes;
  size = saturating_sum(size, content.size);
  data_size = saturating_sum(data_size, content.size - content.hole_size);
  has_attributes |= !inode.attributes.empty();
}

CatalogWriter::CatalogWriter(ArchiveWriter& writer, Tree& tree, ContentStore& contents, EarlierTree* earlier,
                             bool keep_missing, ChangeLog& log)
    : writer_(writer),
      tree_(tree),
      contents_(contents),
      earlier_(earlier),
      keep_missing_(keep_missing),
      log_(log),
      placed_(tree.pool()),
      changes_(tree.pool()),
      touched_(tree.pool()),
      written_(tree.pool()),
      directories_(tree.pool()) {}

void CatalogWriter::write(format::CatalogRoot& root) {
  if (earlier_ == nullptr) root.inodes = root.entries = root.contents = root.extents = {};
  list_nodes();

  TableWriter inodes(writer_, format::InodeRecord::kSchema, root.inodes);
  write_old_inodes(inodes);
  root.last_inode = std::max(root.last_inode, kRootInode);
  inodes.keep_before({root.last_inode + 1});
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    if (tree_[placed_.value(i).node].number == 0) write_node(inodes, i, i == 0 ? kRootInode : ++root.last_inode);
  }
  root.inodes = inodes.finish();
  root.entries = write_entries(root.entries);
  contents_.write(writer_, root);

  const Totals kept = untouched_totals();
  root.inode_count = kept.inodes + added_.inodes;
  root.size = saturating_sum(kept.size, added_.size);
  root.data_size = saturating_sum(kept.data_size, added_.data_size);
  root.has_attributes = kept.has_attributes || added_.has_attributes;
}

/// Depth first, so that a walk of the archive goes through its tables in order.
void CatalogWriter::list_nodes() {
  if (earlier_ != nullptr) note(kRootInode, kLostName);
  place(Tree::kRoot, Tree::kRoot, "");
  for (std::vector<std::pair<NodeId, std::string>> waiting{{Tree::kRoot, ""}}; !waiting.empty();) {
    const auto [directory, path] = std::move(waiting.back());
    waiting.pop_back();
    const auto first_below = static_cast<std::ptrdiff_t>(waiting.size());
    list_directory(directory, path, waiting);
    std::reverse(waiting.begin() + first_below, waiting.end());
  }
}

void CatalogWriter::place(NodeId id, NodeId parent, std::string_view name) {
  const Node node = tree_[id];
  placed_.push_back({id, parent}, node.is_directory() ? name : "");
  if (node.earlier != 0) note(node.earlier, next_id(placed_.size()));
  if (!decompress::without_suffix(name)) return;
  const ContentStore::Content content = contents_[node.content];
  if (format::is_compressed(content.mark)) compressed_bytes_ += content.record.size;
}

/// Counts the links of the directory and of its entries, places those, and adds its directories to `below`.
void CatalogWriter::list_directory(NodeId id, const std::string& path,
                                   std::vector<std::pair<NodeId, std::string>>& below) {
  const Node directory = tree_[id];
  const format::InodeRecord old = directory.earlier != 0 ? earlier_->inode(directory.earlier) : format::InodeRecord();
  const bool is_paired = S_ISDIR(old.mode);
  std::uint32_t links = is_paired ? old.links : 2;
  if (is_paired && drops_missing(directory)) {
    read::CatalogCursor(earlier_->catalog()).list(old.number, 0, [&](std::string_view name, const auto& inode) {
      links -= retire(inode, tree_.child(id, name), path, name) ? 1 : 0;
      return true;
    });
  }
  tree_.for_each_entry(id, [&](std::string_view name, NodeId node_id) {
    const Node node = tree_[node_id];
    if (node.is_unreadable) return;
    const auto inode = is_paired ? earlier_->child(old.number, name) : std::nullopt;
    if (!node.is_directory()) log_.note(change_of(node, inode), path, name, contents_[node.content].record.size);
    if (inode && !drops_missing(directory)) links -= retire(*inode, node_id, path, name) ? 1 : 0;
    if (tree_.edit(node_id).links++ == 0) place(node_id, id, name);
    if (!node.is_directory()) return;
    ++links;
    if (directory.drops_missing) tree_.edit(node_id).drops_missing = true;
    below.emplace_back(node_id, log_.below(path, name));
  });
  tree_.edit(id).links = links;
}

FileChange CatalogWriter::change_of(const Node& file, const std::optional<format::InodeRecord>& old) {
  if (!old || S_ISDIR(old->mode)) return FileChange::added;
  const auto metadata = [](const format::InodeRecord& inode) {
    return std::tuple(inode.mode, inode.uid, inode.gid, inode.seconds, inode.nanoseconds, inode.text, inode.attributes,
                      S_ISREG(inode.mode) ? 0 : inode.detail);
  };
  if (metadata(tree_.record(file, texts_)) != metadata(*old)) return FileChange::changed;
  const format::ContentRecord now = contents_[file.content].record;
  if (!S_ISREG(file.mode) || (now.number != 0 && now.number == old->detail)) return FileChange::unchanged;
  const format::ContentRecord before = earlier_->cursor().content(old->detail);
  return now.size == before.size && now.digest == before.digest ? FileChange::unchanged : FileChange::changed;
}

/// Takes a name from an old inode, for `successor` or for nothing. Returns whether a directory has lost its name.
bool CatalogWriter::retire(const format::InodeRecord& old, NodeId successor, const std::string& directory,
                           std::string_view name) {
  const Node node = tree_[successor];
  if (node.is_unreadable) return false;
  note(old.number, kLostName);
  if (!S_ISDIR(old.mode)) {
    if (successor == 0 || node.is_directory()) log_.note(FileChange::removed, directory, name);
    return false;
  }
  if (node.is_directory()) return true;
  read::CatalogCursor cursor(earlier_->catalog());
  for (std::vector<std::pair<InodeNumber, std::string>> waiting{{old.number, log_.below(directory, name)}};
       !waiting.empty();) {
    const std::pair<InodeNumber, std::string> lost = std::move(waiting.back());
    waiting.pop_back();
    cursor.list(lost.first, 0, [&](std::string_view entry, const format::InodeRecord& inode) {
      note(inode.number, kLostName);
      if (S_ISDIR(inode.mode)) {
        waiting.emplace_back(inode.number, log_.below(lost.second, entry));
      } else {
        log_.note(FileChange::removed, lost.second, entry);
      }
      return true;
    });
  }
  return true;
}

/// `claimant` is a node's place in `placed_`, from 1, or kLostName.
void CatalogWriter::note(InodeNumber number, std::uint32_t claimant) {
  const auto highest_first = std::bit_cast<std::array<char, sizeof number>>(__builtin_bswap64(number));
  changes_.add({highest_first.data(), highest_first.size()}, claimant);
}

void CatalogWriter::write_old_inodes(TableWriter& table) {
  InodeNumber number = 0;
  std::uint64_t names_lost = 0;
  std::uint32_t first_claimant = 0;
  changes_.for_each([&](std::string_view key, std::uint32_t claimant) {
    if (const InodeNumber next = __builtin_bswap64(format::load<std::uint64_t>(key.data())); next != number) {
      if (number != 0) settle(table, number, std::exchange(names_lost, 0), std::exchange(first_claimant, 0));
      number = next;
    }
    if (claimant == kLostName) {
      ++names_lost;
    } else if (first_claimant == 0 &&
               ((tree_[placed_.value(claimant - 1).node].mode ^ earlier_->inode(number).mode) & S_IFMT) == 0) {
      first_claimant = claimant;
    }
  });
  if (number != 0) settle(table, number, names_lost, first_claimant);
}

void CatalogWriter::settle(TableWriter& table, InodeNumber number, std::uint64_t names_lost, std::uint32_t claimant) {
  table.keep_before({number});
  format::InodeRecord old = earlier_->inode(number);
  const std::uint32_t names = S_ISDIR(old.mode) ? 1 : old.links;
  format::require(names_lost <= names, "an inode has more names than links");
  if (names_lost < names) {
    old.links -= static_cast<std::uint32_t>(names_lost);
    return old.add_to(table.page_for({number}));
  }
  add_old(removed_, old);
  touched_.push_back(number);
  if (claimant != 0) return write_node(table, claimant - 1, number);
  table.drop_through({number});
  if (S_ISDIR(old.mode)) directories_.push_back({number, 0});
}

void CatalogWriter::write_node(TableWriter& table, std::size_t index, InodeNumber number) {
  const auto [placed, name] = placed_[index];
  tree_.edit(placed.node).number = number;
  const Node node = tree_[placed.node];
  const ContentStore::Content content = contents_[node.content];
  format::InodeRecord record = tree_.record(node, texts_);
  record.mark = content.mark;
  if (S_ISREG(node.mode)) record.detail = contents_.number(node.content);
  if (node.is_directory()) {
    record.detail = tree_[placed.parent].number;
    // A parent with a higher number keeps its old one too, and has yet to be settled.
    if (record.detail == 0) record.detail = tree_[placed.parent].earlier;
    record.text = name;
    directories_.push_back({number, placed.node});
  }
  record.add_to(table.page_for({number}));
  added_.add(record, content.record);
  written_.push_back(placed.node);
}

format::SectionRef CatalogWriter::write_entries(format::SectionRef previous) {
  TableWriter table(writer_, format::EntryRecord::kSchema, previous);
  for (std::size_t i = 0; i < directories_.size(); ++i) {
    const Directory directory = directories_[i];
    const bool drops = directory.node == 0 || drops_missing(tree_[directory.node]);
    table.keep_before({directory.number});
    tree_.for_each_entry(directory.node, [&](std::string_view name, NodeId id) {
      const Node node = tree_[id];
      const InodeNumber inode = !node.is_unreadable   ? node.number
                                : earlier_ != nullptr ? earlier_->find(directory.number, {&name, 1})
                                                      : 0;
      if (inode == 0) return;
      const format::Key key{directory.number, 0, name};
      if (!drops) table.keep_before(key);
      format::EntryRecord{directory.number, name, inode}.add_to(table.page_for(key));
    });
    if (drops) table.drop_through({directory.number + 1});
  }
  table.keep_rest();
  return table.finish();
}

void CatalogWriter::add_old(Totals& totals, const format::InodeRecord& inode) {
  totals.add(inode, earlier_->cursor().content(S_ISREG(inode.mode) ? inode.detail : 0));
}

/// By subtraction. The old inodes are read only where that cannot tell: if a sum had reached its limit, or the last
/// inode with attributes may have gone.
CatalogWriter::Totals CatalogWriter::untouched_totals() {
  if (earlier_ == nullptr) return {};
  const format::CatalogRoot& old = earlier_->catalog().root;
  format::require(
      old.inode_count >= removed_.inodes && old.size >= removed_.size && old.data_size >= removed_.data_size,
      "a catalog's totals disagree with its tables");
  Totals left{old.inode_count - removed_.inodes, old.size - removed_.size, old.data_size - removed_.data_size,
              old.has_attributes};
  const bool needs_sums = old.size == UINT64_MAX;
  if (!needs_sums && (!removed_.has_attributes || added_.has_attributes)) return left;
  Totals counted;
  read::Cursor cursor(earlier_->catalog().inodes);
  std::size_t next_touched = 0;
  for (bool more = cursor.seek(0); more && (needs_sums || !counted.has_attributes); more = cursor.next()) {
    if (next_touched < touched_.size() && touched_[next_touched] == cursor.key().first) {
      ++next_touched;
    } else {
      add_old(counted, cursor.record<format::InodeRecord>());
    }
  }
  left.has_attributes = counted.has_attributes;
  return needs_sums ? counted : left;
}

}  // namespace vfarch::packing
