#pragma once

#include "pack/catalog/change_log.h"
#include "pack/catalog/earlier_tree.h"
#include "write/table_writer.h"

namespace vfarch::packing {

/// Writes the tables of a generation: the input's tree, laid over the previous generation's. It reads and writes only
/// the pages that the input touches.
class CatalogWriter {
 public:
  /// `earlier` may be null. If it is not, it has been paired with the tree. Its paths are kept where the tree has an
  /// unreadable node, and where the tree lacks them if `keep_missing`.
  CatalogWriter(ArchiveWriter& writer, Tree& tree, ContentStore& contents, EarlierTree* earlier, bool keep_missing,
                ChangeLog& log);

  /// Numbers the tree's inodes, and writes the tables. `root` comes as the previous generation's, and gets the new
  /// tables and totals.
  void write(format::CatalogRoot& root);

  /// The nodes that were written, in the order of their numbers.
  const SpillArray<NodeId>& written() const { return written_; }

  /// The size of the tree's files that PackOptions::decompress would try to decompress.
  std::uint64_t compressed_bytes() const { return compressed_bytes_; }

 private:
  /// A node at its first name.
  struct Placed {
    NodeId node;
    NodeId parent;
  };

  /// A directory whose entries change.
  struct Directory {
    InodeNumber number;
    NodeId node;  ///< 0 if it is removed.
  };

  /// What some inodes add to a catalog's totals.
  struct Totals {
    std::uint64_t inodes = 0;
    std::uint64_t size = 0;
    std::uint64_t data_size = 0;
    bool has_attributes = false;

    void add(const format::InodeRecord& inode, const format::ContentRecord& content);
  };

  void list_nodes();
  void place(NodeId id, NodeId parent, std::string_view name);
  void list_directory(NodeId id, const std::string& path, std::vector<std::pair<NodeId, std::string>>& below);
  bool drops_missing(const Node& directory) const {
    return (!keep_missing_ || directory.drops_missing) && !directory.is_partial;
  }
  bool retire(const format::InodeRecord& old, NodeId successor, const std::string& directory, std::string_view name);
  FileChange change_of(const Node& file, const std::optional<format::InodeRecord>& old);
  void note(InodeNumber number, std::uint32_t claimant);

  void write_old_inodes(TableWriter& table);
  void settle(TableWriter& table, InodeNumber number, std::uint64_t names_lost, std::uint32_t claimant);
  void write_node(TableWriter& table, std::size_t index, InodeNumber number);
  format::SectionRef write_entries(format::SectionRef previous);

  void add_old(Totals& totals, const format::InodeRecord& inode);
  Totals untouched_totals();

  ArchiveWriter& writer_;
  Tree& tree_;
  ContentStore& contents_;
  EarlierTree* earlier_;
  bool keep_missing_;
  ChangeLog& log_;

  SpillPathList<Placed> placed_;     ///< Each node once, the entries of a directory together. A directory has its name.
  SpillSorter changes_;              ///< See note().
  SpillArray<InodeNumber> touched_;  ///< The old inodes that are replaced or removed, rising.
  SpillArray<NodeId> written_;
  SpillArray<Directory> directories_;  ///< In the order of their numbers.
  Totals added_;
  Totals removed_;
  std::uint64_t compressed_bytes_ = 0;
  std::string texts_;  ///< A buffer.
};

}  // namespace vfarch::packing
