#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "derive/copy/catalog_copier.h"

namespace vfarch::packing {

/// Writes some generations of one archive as a new one: `vfarch prune`, and `vfpack --from-archive`.
class Rewriter {
 public:
  struct Job {
    Archive input;                           ///< Open at the last of the generations, or a later one.
    std::vector<std::uint32_t> generations;  ///< Rising, and at least one.
    bool in_place = false;
    std::optional<Keep> keep;  ///< Without it, each file is read and packed again.
    Omits omits;               ///< Beside the settings' excludes. It may be empty.
  };

  /// The new archive also gets the input's parity and indexes, unless `settings` turn them off.
  Rewriter(Job job, std::unique_ptr<Output> output, Settings settings);

  struct Forecast {
    std::uint64_t archive_bytes = 0;    ///< An estimate.
    std::uint64_t remaining_bytes = 0;  ///< Of the content stream, which no kept file uses.
    std::uint64_t omitted = 0;          ///< See CatalogCopier.
  };

  /// For a job with `keep`. It writes nothing.
  Forecast forecast();

  /// Returns the new archive's size.
  std::uint64_t write();

  PackSummary commit();

 private:
  const read::Reader& reader() const { return read::Reader::of(job_.input); }
  bool changes_trees() const;
  void want_contents(Keep keep);
  bool is_long_history();
  void copy_catalogs();
  void carry_read_times(const format::Trailer& trailer);
  void load_trees();

  Job job_;
  Assembly assembly_;
  Importer importer_;
  std::optional<CatalogCopier> catalogs_;  ///< Once the contents are wanted.
  std::uint64_t largest_generation_ = 0;   ///< The most bytes of data in one.
  std::optional<format::CatalogRoot> copied_root_;
};

}  // namespace vfarch::packing
