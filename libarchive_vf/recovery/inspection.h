#pragma once

#include <functional>
#include <optional>

#include "read/catalog/table.h"
#include "recovery/faults.h"
#include "recovery/survey.h"

namespace vfarch::recovery {

/// What all parts of one check share.
struct Inspection {
  using RecordVisitor = std::function<void(const format::Page& page, std::size_t row)>;
  /// Keys from `first` on are lost, up to `bound` if there is one.
  using LossVisitor = std::function<void(const format::Key& first, const std::optional<format::Key>& bound)>;
  /// Returns true if it has dealt with all the records of a leaf, which are then not visited. Generations share most
  /// leaves, and visiting those for each would take time that grows with the square of their number.
  using LeafShortcut = std::function<bool(const format::Page& leaf, std::uint64_t offset)>;

  Inspection(const read::ArchiveFile& archive, unsigned thread_count);

  /// Notes a fault unless such a section stands before the trailer. Payloads are not looked at.
  void expect_section(const format::Trailer& trailer, format::SectionRef ref, format::SectionType type,
                      std::uint64_t identity);

  /// Notes a fault unless the payload passes its checksum.
  bool verify_payload(const Section& section);

  /// Visits each record that can be reached, in order. If `visit` finds a record damaged and throws, the walk goes on
  /// with the next. Returns whether nothing was lost.
  bool for_each_record(const format::Trailer& trailer, const read::Table& table, const RecordVisitor& visit,
                       const LossVisitor& lost = {}, const LeafShortcut& shortcut = {});

  const read::ArchiveFile& file;
  const unsigned threads;
  const Survey survey;
  read::Cache cache;
  Faults faults;
};

}  // namespace vfarch::recovery
