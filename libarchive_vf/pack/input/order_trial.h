#pragma once

#include <span>
#include <vector>

#include "pack/input/file_order.h"
#include "pack/plan/pack_plan.h"

namespace vfarch::packing {

/// The groups of group_files(). With plan.tries_orders, one group in the order of the paths takes their place if a
/// trial finds that smaller.
std::vector<FileGroup> arrange_files(std::span<const PendingFile> files, const FileOpener& open, const PackPlan& plan,
                                     unsigned threads);

}  // namespace vfarch::packing
