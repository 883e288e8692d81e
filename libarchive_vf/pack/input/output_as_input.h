#pragma once

#include <string>

#include "vfarch/pack.h"

namespace vfarch::packing {

/// Throws refused if writing `output` would destroy what the pack is to read, under whatever name or descriptor: its
/// only source, its tar, its stream or its dictionary.
void refuse_output_as_input(const PackInput& input, const std::string& output, const std::string& dictionary);

}  // namespace vfarch::packing
