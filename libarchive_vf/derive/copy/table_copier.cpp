#include "derive/copy/table_copier.h"

#include <algorithm>
#include <utility>

namespace vfarch::packing {
namespace {

/// Takes from the front of `edits` those before `bound`.
std::span<const RowEdit> take_before(std::span<const RowEdit>& edits, const format::Key& bound) {
  const auto end = std::ranges::partition_point(edits, [&](const RowEdit& edit) { return edit.key.view() < bound; });
  const std::span<const RowEdit> taken(edits.begin(), end);
  edits = edits.subspan(taken.size());
  return taken;
}

}  // namespace

format::SectionRef TableCopier::copy(const read::Table& table, std::span<const RowEdit> edits) {
  if (!table.root_ref()) return {};
  return copy_page(table.schema(), table.root_ref(), edits, [](const format::Page&) {}).child.ref;
}

const TableCopier::Copied& TableCopier::copy_page(const format::Schema& schema, format::SectionRef ref,
                                                  std::span<const RowEdit> edits, const Check& check) {
  std::pair name(ref.offset, std::vector(edits.begin(), edits.end()));
  if (const auto known = copied_.find(name); known != copied_.end()) return known->second;
  std::string payload = from_.read_section(ref, format::kPageSection, schema.id, format::kMaxCompressedSize);
  const format::Page page = format::Page::decode(payload, schema);
  check(page);  // Levels fall, so the recursion ends.

  format::Page rows(schema, page.level());
  for (std::size_t row = 0; row < page.size(); ++row) {
    const bool is_last = row + 1 == page.size();
    const auto bound = is_last ? std::nullopt : std::optional(page.key(row + 1));
    const std::span<const RowEdit> own = is_last ? std::exchange(edits, {}) : take_before(edits, page.key(row + 1));
    if (page.level() == 0) {
      copy_row_(page, row, own.empty() ? std::nullopt : std::optional(own[0].value), rows);
      continue;
    }
    const Copied& below = copy_page(schema, page.child(row).ref, own,
                                    [&](const format::Page& child) { format::check_child(page, row, child, bound); });
    if (below.child.records != 0) rows.add_child(below.first.view(), below.child);
  }

  Copied copied;
  if (rows.size() != 0) {
    if (rows != page) payload = rows.encode(writer_.zstd_level());
    const format::Key first = rows.key(0);
    copied = {{first.first, first.second, std::string(first.text)},
              {rows.record_count(), writer_.write(format::kPageSection, schema.id, payload)}};
  }
  return copied_.emplace(std::move(name), std::move(copied)).first->second;
}

}  // namespace vfarch::packing
