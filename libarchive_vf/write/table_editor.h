#pragma once

#include "format/catalog/page.h"

namespace vfarch::packing {

class ArchiveWriter;

/// Puts `records` into the table at `root`, each in place of any with its key, and returns the new root. `records` is a
/// leaf of any size, and `root` may be none.
///
/// It reads and writes only the pages on the way to those records, and cuts them small, so its cost does not depend on
/// the table's size. TableWriter, which goes through a list of all pages, makes a table that is quicker to read.
format::SectionRef edit_table(ArchiveWriter& writer, format::SectionRef root, const format::Page& records);

}  // namespace vfarch::packing
