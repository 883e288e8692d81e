#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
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

  bool has(std::uint64_t number) { return contents_.find({number}); }

  bool has_asked_another_catalog() const { return has_asked_another_catalog_; }

 private:
  const read::Reader& reader_;
  read::Cursor contents_;
  std::optional<read::ExtentCursor> cursor_;
  std::vector<format::Extent> extents_;
  bool has_asked_another_catalog_ = false;
};

/// Whether two extents have the same bytes wherever their offsets overlap, because both have them from one source.
bool point_alike(const format::Extent& a, const format::Extent& b);

/// For how many bytes from their start two contents point alike.
std::uint64_t shared_start(std::span<const format::Extent> a, std::span<const format::Extent> b);

/// Visits in order the generation's contents whose numbers are above `after`, until `visit` returns false. Returns the
/// last for which it did not, or `after`.
std::uint64_t for_each_content(const read::Reader& reader, std::uint64_t after,
                               const std::function<bool(std::uint64_t number, std::span<const format::Extent>)>& visit);

}  // namespace vfarch::search
