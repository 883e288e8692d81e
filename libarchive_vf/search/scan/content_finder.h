#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "read/reader.h"

namespace vfarch::search {

/// Looks up the extents of one content after another, quickest in rising order. For one thread.
class ContentFinder {
 public:
  explicit ContentFinder(const read::Reader& reader) : reader_(reader), contents_(reader.catalog().contents) {}

  /// They last until the next call. `generation` is one in which a file has this content. Its catalog is asked if the
  /// open generation's has dropped the content, which the format allows though vfpack never does.
  const std::vector<format::Extent>& extents_of(std::uint64_t number, std::uint32_t generation);

  bool has_asked_another_catalog() const { return has_asked_another_catalog_; }

 private:
  const read::Reader& reader_;
  read::Cursor contents_;
  std::optional<read::ExtentCursor> cursor_;
  std::vector<format::Extent> extents_;
  bool has_asked_another_catalog_ = false;
};

}  // namespace vfarch::search
