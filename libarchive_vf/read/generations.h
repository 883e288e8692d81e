#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "read/catalog/catalog.h"
#include "vfarch/archive.h"

namespace vfarch::read {

Generation describe(std::uint32_t number, const format::CatalogRoot& root);

/// The generations of an archive, whichever is open. The last trailer's table of sections lists the earlier trailers.
/// Thread-safe.
class Generations {
 public:
  /// `file` and `cache` must outlive this.
  Generations(const ArchiveFile& file, Cache& cache, const format::Trailer& last)
      : file_(file), last_(last), sections_(file, cache, format::SectionRecord::kSchema, last.sections) {}

  std::uint32_t count() const { return last_.generation; }

  /// The last trailer of a generation, or a not_found Error.
  format::Trailer trailer(std::uint32_t number) const;

  /// Those from `first` to `last`, both included. It reads two small sections of each, and no table of theirs.
  std::vector<format::Trailer> trailers(std::uint32_t first, std::uint32_t last) const;
  std::vector<Generation> list(std::uint32_t first, std::uint32_t last) const;

  /// The one place that turns OpenOptions' `generation`, `generation_name` and `at` into a number.
  std::uint32_t choose(const OpenOptions& options) const;

 private:
  std::uint32_t by_time(std::int64_t at, const std::optional<std::string>& label, std::uint64_t back) const;
  std::uint32_t by_label(const std::string& label) const;
  [[noreturn]] void fail(ErrorKind kind, std::string cause) const;

  const ArchiveFile& file_;
  format::Trailer last_;
  Table sections_;
};

/// The section of that type and identity in a table of sections, or none.
format::SectionRef find_section(const Table& sections, format::SectionType type, std::uint64_t identity);

}  // namespace vfarch::read
