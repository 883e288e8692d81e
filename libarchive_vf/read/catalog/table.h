#pragma once

#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "format/catalog/page.h"
#include "read/cache/cache.h"
#include "read/container/archive_file.h"

namespace vfarch::read {

/// A table in an archive. Pages load when a Cursor first needs them; the root then stays. Thread-safe.
class Table {
 public:
  Table(const ArchiveFile& file, Cache& cache, const format::Schema& schema, format::SectionRef root)
      : file_(file), cache_(cache), schema_(schema), root_ref_(root) {}

  const format::Schema& schema() const { return schema_; }
  format::SectionRef root_ref() const { return root_ref_; }

  /// Null for an empty table.
  const format::Page* root() const;

  std::shared_ptr<const format::Page> load(format::SectionRef ref) const;

  /// The same, but not through the cache: for one pass over many pages.
  format::Page decode(format::SectionRef ref) const;

 private:
  const ArchiveFile& file_;
  Cache& cache_;
  const format::Schema& schema_;
  format::SectionRef root_ref_;
  mutable std::mutex root_mutex_;
  mutable std::shared_ptr<const format::Page> root_owner_;
  mutable std::atomic<const format::Page*> root_ = nullptr;
};

/// A position in a table, for one thread. After a move that returns false or throws, it points at no record. Texts from
/// its page last until the next move.
class Cursor {
 public:
  explicit Cursor(const Table& table) : table_(table) {}

  /// To the last record whose key is at most `key`. Quick when that is on the present page.
  bool floor(const format::Key& key);
  bool find(const format::Key& key) { return floor(key) && this->key() == key; }

  /// To the record that has `position` records before it.
  bool seek(std::uint64_t position);
  bool next();

  const format::Page& page() const { return *path_[depth_ - 1].page; }
  std::size_t row() const { return path_[depth_ - 1].row; }
  format::Key key() const { return page().key(row()); }
  std::uint64_t position() const;

  /// The key of the next record, known without loading its page.
  std::optional<format::Key> next_key() const { return bound(depth_); }

  template <class Record>
  Record record() const {
    return Record::from(page(), row());
  }

 private:
  struct Step {
    const format::Page* page = nullptr;
    std::size_t row = 0;
    std::shared_ptr<const format::Page> owner;
  };

  bool restart();
  void descend();

  /// The first key after the rows that the first `depth` steps have chosen.
  std::optional<format::Key> bound(std::size_t depth) const;

  const Table& table_;
  std::array<Step, format::kMaxPageLevel + 1> path_;  ///< From the root down. The first `depth_` are in use.
  std::size_t depth_ = 0;                             ///< At a record, the last of those is a leaf and its row exists.
};

}  // namespace vfarch::read
