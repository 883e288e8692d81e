#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "format/container/container.h"

namespace vfarch::format {

inline constexpr std::size_t kMaxLabelSize = 4096;
inline constexpr std::size_t kMaxCatalogRootSize = 89 + kMaxLabelSize;

/// The payload of a catalog section: the roots of one generation's four tables, and what is known of it as a whole.
struct CatalogRoot {
  SectionRef inodes;
  SectionRef entries;
  SectionRef contents;
  SectionRef extents;
  std::uint64_t inode_count = 0;
  std::uint64_t last_inode = 0;  ///< The highest inode number ever used, so that an append reuses none.
  std::uint64_t size = 0;        ///< Of all regular files. It stops at 2^64 - 1, as does `data_size`.
  std::uint64_t data_size = 0;
  bool has_attributes = false;
  std::optional<std::int64_t> date;
  std::string label;

  std::string encode() const;
  static CatalogRoot decode(std::string_view payload);
};

}  // namespace vfarch::format
