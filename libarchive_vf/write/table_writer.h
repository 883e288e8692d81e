#pragma once

#include <string>
#include <vector>

#include "format/catalog/page.h"
#include "read/catalog/table.h"

namespace vfarch::packing {

class ArchiveWriter;

/// Writes one table. It ends pages at the same keys as the previous generation's table did, so that a page whose
/// records are unchanged comes out equal, and is shared instead of written again.
///
/// Keys must rise from call to call. The previous table's records are left out, except those that are *kept*. A leaf
/// that is kept whole is not even read.
class TableWriter {
 public:
  /// `previous` may be none, and must otherwise be readable.
  TableWriter(ArchiveWriter& writer, const format::Schema& schema, format::SectionRef previous);

  /// The leaf to which the caller must add the record with this key. It takes the place of any old one.
  format::Page& page_for(const format::Key& key);

  /// Keeps the old records that lie between the last call's key and this one.
  void keep_before(const format::Key& key) { keep(key); }
  void keep_rest() { keep(std::nullopt); }

  /// Leaves out the old records up to this key.
  void drop_through(const format::Key& key);

  /// Returns the root, or none for an empty table.
  format::SectionRef finish();

 private:
  struct PageEntry {
    std::uint64_t first;
    std::uint64_t second;
    std::string text;
    format::Child child;

    PageEntry(const format::Key& key, format::Child place)
        : first(key.first), second(key.second), text(key.text), child(place) {}
    format::Key key() const { return {first, second, text}; }
  };

  void list_old_pages();
  void keep(const std::optional<format::Key>& bound);
  bool open_old_leaf(const std::optional<format::Key>& bound);
  bool is_passed(const format::Key& key) const { return passed_ && key <= passed_->key(); }
  format::Page& room_for(const format::Key& key);
  void close_page();
  void write_closed_pages();
  format::SectionRef find_equal(const format::Page& page) const;

  ArchiveWriter& writer_;
  read::Table previous_;
  std::array<std::vector<PageEntry>, format::kMaxPageLevel + 1> old_pages_;  ///< By level.
  std::size_t next_old_ = 0;         ///< The first on this level that starts after the last key.
  std::optional<PageEntry> passed_;  ///< The old records up to its key are dealt with.
  std::size_t next_leaf_ = 0;        ///< The first old leaf that keep() has not come to.
  std::shared_ptr<const format::Page> old_leaf_;
  std::size_t old_row_ = 0;
  format::Page page_;
  std::vector<format::Page> closed_;
  std::vector<PageEntry> written_;
};

}  // namespace vfarch::packing
