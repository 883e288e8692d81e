#include "write/table_editor.h"

#include "write/archive_writer.h"

namespace vfarch::packing {
namespace {

using format::Page;

/// A page of this many rows takes a few hundred bytes, and three levels of them hold half a year of checkpoints a
/// minute.
constexpr std::size_t kPageRows = 64;

class TableEditor {
 public:
  TableEditor(ArchiveWriter& writer, const Page& records) : writer_(writer), records_(records) {}

  format::SectionRef edit(format::SectionRef root) {
    for (Page rows = merge(root ? load(root) : Page(records_.schema()), records_.size());;) {
      Page parent(rows.schema(), rows.level() + 1);
      write(rows, parent);
      if (parent.size() == 1) return parent.child(0).ref;
      format::require(parent.level() <= format::kMaxPageLevel, "a table is too deep");
      rows = std::move(parent);
    }
  }

 private:
  /// Past the cache, which would fill up with pages that are never needed again.
  Page load(format::SectionRef ref) const {
    const format::Schema& schema = records_.schema();
    return Page::decode(
        writer_.written().read_section(ref, format::kPageSection, schema.id, format::kMaxCompressedSize), schema);
  }

  /// The rows of `page` once the records from the next up to `end` are in or below it. They may be too many for a page.
  Page merge(const Page& page, std::size_t end) {
    Page merged(page.schema(), page.level());
    for (std::size_t row = 0; row < page.size(); ++row) {
      if (page.level() == 0) {
        while (next_ < end && records_.key(next_) <= page.key(row)) merged.add_row(records_, next_++);
        if (merged.size() == 0 || merged.key(merged.size() - 1) != page.key(row)) merged.add_row(page, row);
        continue;
      }
      const auto bound = row + 1 < page.size() ? std::optional(page.key(row + 1)) : std::nullopt;
      std::size_t child_end = next_;
      while (child_end < end && (!bound || records_.key(child_end) < *bound)) ++child_end;
      if (child_end == next_) {
        merged.add_row(page, row);
      } else {
        const Page child = load(page.child(row).ref);
        format::check_child(page, row, child, bound);
        write(merge(child, child_end), merged);
      }
    }
    while (next_ < end) merged.add_row(records_, next_++);
    return merged;
  }

  /// Writes `rows` as pages, and lists those in `parent`. All but the last are full, since tables grow at their ends.
  void write(const Page& rows, Page& parent) {
    for (std::size_t first = 0; first < rows.size(); first += kPageRows) {
      Page page(rows.schema(), rows.level());
      for (std::size_t row = first; row < std::min(first + kPageRows, rows.size()); ++row) page.add_row(rows, row);
      const format::SectionRef ref =
          writer_.write(format::kPageSection, page.schema().id, page.encode(writer_.zstd_level()));
      parent.add_child(page.key(0), {page.record_count(), ref});
    }
  }

  ArchiveWriter& writer_;
  const Page& records_;
  std::size_t next_ = 0;  ///< The first record that is not in the table yet.
};

}  // namespace

format::SectionRef edit_table(ArchiveWriter& writer, format::SectionRef root, const Page& records) {
  return records.size() == 0 ? root : TableEditor(writer, records).edit(root);
}

}  // namespace vfarch::packing
