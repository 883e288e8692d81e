#pragma once

#include <string>
#include <vector>

#include "format/page.h"
#include "read/table.h"

namespace vfarch::packing {

class ArchiveWriter;

/// Writes one table. It ends pages at the same keys as the previous generation's table did, so that a page whose
/// records are unchanged comes out equal, and is shared instead of written again.
class TableWriter {
 public:
  /// `previous` may be none.
  TableWriter(ArchiveWriter& writer, const format::Schema& schema, format::SectionRef previous);

  /// The leaf to which the caller must add the record with this key. Keys must rise.
  format::Page& page_for(const format::Key& key);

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
  void close_page();
  void write_closed_pages();
  format::SectionRef find_equal(const format::Page& page) const;

  ArchiveWriter& writer_;
  read::Table previous_;
  std::array<std::vector<PageEntry>, format::kMaxPageLevel + 1> old_pages_;  ///< By level.
  std::size_t next_old_ = 0;  ///< The first on this level that starts after the last key.
  format::Page page_;
  std::vector<format::Page> closed_;
  std::vector<PageEntry> written_;
};

}  // namespace vfarch::packing
