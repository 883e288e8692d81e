#include "read/made_up.h"

#include <sys/stat.h>

#include "read/reader.h"

namespace vfarch::read {

bool is_made_up(const Archive& archive, const Stat& stat) {
  if (!S_ISDIR(stat.mode)) return false;
  const Reader& reader = Reader::of(archive);
  CatalogCursor cursor(reader.catalog());
  return reader.naming_errors([&] { return reader.inode(cursor, stat.inode).is_made_up; });
}

}  // namespace vfarch::read
