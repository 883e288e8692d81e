#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "read/catalog/table.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

/// A key that owns its text.
struct KeptKey {
  std::uint64_t first = 0;
  std::uint64_t second = 0;
  std::string text;

  format::Key view() const { return {first, second, text}; }
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const KeptKey&) const = default;
};

/// Says that one generation's copy differs at a record. What `value` means is up to the RowCopier.
struct RowEdit {
  KeptKey key;
  std::uint64_t value = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the generated body.
  auto operator<=>(const RowEdit&) const = default;
};

/// Copies one table from several generations of an archive, page by page. A page that they share is written once, and
/// one whose records stay as they are is not compressed again. So the copies take no more room than the originals, and
/// no more time than their distinct pages. For one thread.
class TableCopier {
 public:
  /// Adds to `to` what becomes of a record: itself, a changed one with the same key, or nothing. It must depend only on
  /// the record and on `edit`, which is the value of the record's RowEdit if it has one.
  using RowCopier = std::function<void(const format::Page& from, std::size_t row, std::optional<std::uint64_t> edit,
                                       format::Page& to)>;

  TableCopier(const read::ArchiveFile& from, ArchiveWriter& writer, RowCopier copy_row)
      : from_(from), writer_(writer), copy_row_(std::move(copy_row)) {}

  /// Returns the new root, or none if no record is left. `edits` are sorted.
  format::SectionRef copy(const read::Table& table, std::span<const RowEdit> edits = {});

 private:
  struct Copied {
    KeptKey first;
    format::Child child;  ///< Without records if none is left.
  };

  using Check = std::function<void(const format::Page&)>;

  const Copied& copy_page(const format::Schema& schema, format::SectionRef ref, std::span<const RowEdit> edits,
                          const Check& check);

  const read::ArchiveFile& from_;
  ArchiveWriter& writer_;
  RowCopier copy_row_;
  std::map<std::pair<std::uint64_t, std::vector<RowEdit>>, Copied> copied_;  ///< By the page's offset and its edits.
};

}  // namespace vfarch::packing
