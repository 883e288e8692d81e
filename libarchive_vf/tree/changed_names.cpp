// Two tables are compared a level at a time from their roots, leaving out the pages that both have. The records of the
// leaves that remain are then merged by key.

#include "tree/changed_names.h"

#include <sys/stat.h>

#include <algorithm>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "read/reader.h"

namespace vfarch::tree {
namespace {

using read::Cursor;
using read::Table;

struct Subtree {
  format::Child page;
  unsigned level = 0;
  std::uint64_t position = 0;  ///< The table's records before it.
};
using Subtrees = std::vector<Subtree>;

Subtrees whole(const Table& table) {
  const format::Page* const root = table.root();
  return root == nullptr ? Subtrees() : Subtrees{{{root->record_count(), table.root_ref()}, root->level()}};
}

/// Replaces the pages of one level by their children.
Subtrees descend(const Table& table, const Subtrees& subtrees, unsigned level) {
  Subtrees below;
  std::unordered_set<std::uint64_t> seen;
  for (const Subtree& subtree : subtrees) {
    if (subtree.level != level) {
      below.push_back(subtree);
      continue;
    }
    const auto page = table.load(subtree.page.ref);
    format::require(page->level() == level && page->record_count() == subtree.page.records,
                    "a table page disagrees with its parent");
    std::uint64_t position = subtree.position;
    for (std::size_t row = 0; row < page->size(); position += page->child(row++).records) {
      format::require(seen.insert(page->child(row).ref.offset).second, "a table has one page twice");
      below.push_back({page->child(row), level - 1, position});
    }
  }
  return below;
}

void drop_shared(Subtrees& first, Subtrees& second) {
  std::unordered_set<std::uint64_t> in_first;
  std::unordered_set<std::uint64_t> in_both;
  for (const Subtree& subtree : first) in_first.insert(subtree.page.ref.offset);
  for (const Subtree& subtree : second) {
    if (in_first.contains(subtree.page.ref.offset)) in_both.insert(subtree.page.ref.offset);
  }
  for (Subtrees* side : {&first, &second}) {
    std::erase_if(*side, [&](const Subtree& subtree) { return in_both.contains(subtree.page.ref.offset); });
  }
}

/// Steps through the records of some leaves.
class LeafCursor {
 public:
  LeafCursor(const Table& table, Subtrees leaves) : cursor_(table), leaves_(std::move(leaves)) { advance(); }

  /// Null at the end.
  const Cursor* get() const { return has_record_ ? &cursor_ : nullptr; }

  void advance() {
    if (has_record_ && cursor_.row() + 1 < cursor_.page().size()) {
      cursor_.next();
    } else {
      has_record_ = next_ < leaves_.size() && cursor_.seek(leaves_[next_++].position);
    }
  }

 private:
  Cursor cursor_;
  Subtrees leaves_;
  std::size_t next_ = 0;
  bool has_record_ = false;
};

bool same_record(const Cursor& first, const Cursor& second) {
  const format::Schema& schema = first.page().schema();
  for (std::size_t column = 0; column < schema.numbers; ++column) {
    if (first.page().number(first.row(), column) != second.page().number(second.row(), column)) return false;
  }
  for (std::size_t column = 0; column < schema.texts; ++column) {
    if (first.page().text(first.row(), column) != second.page().text(second.row(), column)) return false;
  }
  return true;
}

/// Calls `visit` for each key whose record differs, with null for a table that lacks it.
void compare_tables(const Table& first, const Table& second,
                    const std::function<void(const Cursor* first, const Cursor* second)>& visit) {
  Subtrees firsts = whole(first);
  Subtrees seconds = whole(second);
  for (unsigned level = format::kMaxPageLevel; drop_shared(firsts, seconds), level > 0; --level) {
    firsts = descend(first, firsts, level);
    seconds = descend(second, seconds, level);
  }
  LeafCursor a(first, std::move(firsts));
  LeafCursor b(second, std::move(seconds));
  while (a.get() != nullptr || b.get() != nullptr) {
    const bool in_first = a.get() != nullptr && (b.get() == nullptr || a.get()->key() <= b.get()->key());
    const bool in_second = b.get() != nullptr && (a.get() == nullptr || b.get()->key() <= a.get()->key());
    if (!in_first || !in_second || !same_record(*a.get(), *b.get())) {
      visit(in_first ? a.get() : nullptr, in_second ? b.get() : nullptr);
    }
    if (in_first) a.advance();
    if (in_second) b.advance();
  }
}

class Finder {
 public:
  Finder(const read::Catalog& first, const read::Catalog& second)
      : first_(first), second_(second), firsts_(first), seconds_(second), parents_(second) {}

  ChangedNames run() {
    compare_tables(first_.inodes, second_.inodes, [&](const Cursor* before, const Cursor* after) {
      if (before != nullptr && after != nullptr) note_inode(after->record<format::InodeRecord>());
    });
    compare_tables(first_.entries, second_.entries, [&](const Cursor* before, const Cursor* after) {
      for (const Cursor* side : {before, after}) {
        if (side == nullptr) continue;
        const auto entry = side->record<format::EntryRecord>();
        note_name(entry.directory, std::string(entry.name));
        // Which paths are one file can be told only from all of its names.
        const std::optional<format::InodeRecord> inode = seconds_.find_inode(entry.inode);
        if (inode && inode->links > 1 && firsts_.find_inode(entry.inode)) note_inode(*inode);
      }
    });
    find_names();
    return std::move(names_);
  }

 private:
  void note_inode(const format::InodeRecord& inode) {
    if (!S_ISDIR(inode.mode)) {
      if (nameless_.insert(inode.number).second) names_left_ += inode.links;
    } else if (inode.number != kRootInode) {
      note_name(inode.detail, std::string(inode.text));
    }
  }

  /// Notes the way to it from the root as well.
  void note_name(InodeNumber directory, std::string name) {
    for (;;) {
      const auto [found, is_new] = names_.try_emplace(directory);
      found->second.insert(std::move(name));
      const auto inode = is_new && directory != kRootInode ? parents_.find_inode(directory) : std::nullopt;
      if (!inode || !S_ISDIR(inode->mode)) return;
      directory = inode->detail;
      name = inode->text;
    }
  }

  void find_names() {
    if (nameless_.empty()) return;
    Subtrees leaves = whole(second_.entries);
    for (unsigned level = format::kMaxPageLevel; level > 0; --level) leaves = descend(second_.entries, leaves, level);
    for (std::size_t i = 0; i < leaves.size() && names_left_ > 0; ++i) {
      const format::Page page = second_.entries.decode(leaves[i].page.ref);
      format::require(page.level() == 0, "a table page disagrees with its parent");
      for (std::size_t row = 0; row < page.size(); ++row) {
        const auto entry = format::EntryRecord::from(page, row);
        if (!nameless_.contains(entry.inode)) continue;
        note_name(entry.directory, std::string(entry.name));
        --names_left_;
      }
    }
  }

  const read::Catalog& first_;
  const read::Catalog& second_;
  read::CatalogCursor firsts_;
  read::CatalogCursor seconds_;
  read::CatalogCursor parents_;
  ChangedNames names_;
  std::unordered_set<InodeNumber> nameless_;  ///< Changed inodes that are no directories.
  std::int64_t names_left_ = 0;               ///< Their links, less those that have been found.
};

}  // namespace

ChangedNames changed_names(const Archive& first, const Archive& second) {
  const read::Reader& reader = read::Reader::of(second);
  return reader.naming_errors([&] { return Finder(read::Reader::of(first).catalog(), reader.catalog()).run(); });
}

}  // namespace vfarch::tree
