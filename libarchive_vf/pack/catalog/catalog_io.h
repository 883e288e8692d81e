#pragma once

#include <functional>

#include "pack/catalog/tree.h"
#include "read/catalog.h"

namespace vfarch::packing {

/// Decides whether a path is loaded.
using PathFilter = std::function<bool(const std::string& path)>;

/// Told of each regular file once, with its first path and the number of its content in the catalog.
using FileVisitor = std::function<void(Node& file, const std::string& path, std::uint64_t content_number)>;

/// Makes `top`, a directory of `tree`, the root of the catalog's generation. Nodes get their inode numbers only with
/// `keep_numbers`. `wanted` may be empty.
void load_catalog(const read::Catalog& catalog, Tree& tree, Node& top, bool keep_numbers, const PathFilter& wanted,
                  const FileVisitor& visit);

/// Numbers the inodes, writes the tables and the catalog section, and returns the latter. `root` comes with the
/// previous generation's tables and this one's label and date, and is filled in. `before_root` may write optional
/// sections that need the numbers: a repair takes the catalog section for the last that cannot be made again.
format::SectionRef write_catalog(ArchiveWriter& writer, Tree& tree, ContentStore& contents, format::CatalogRoot& root,
                                 const std::function<void()>& before_root = {});

}  // namespace vfarch::packing
