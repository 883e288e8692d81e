#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "format/base/bytes.h"
#include "format/base/kernel.h"

namespace vfarch::format {

/// A gap list holds numbers that never fall, as the Rice codes of their differences. The unary and the binary halves of
/// the codes are kept apart, so that both decode with vector code. With no binary half it is a plain bit vector.
void put_gap_list(std::string& out, std::span<const std::uint32_t> values);

/// Writes `count` values, all below `limit`, to `out`, which has room for kFindOnesSlack more.
void take_gap_list(Kernel kernel, Fields& fields, std::size_t count, std::uint32_t limit, std::uint32_t* out);

}  // namespace vfarch::format
