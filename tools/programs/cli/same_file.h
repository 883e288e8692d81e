#pragma once

#include <string>

namespace vfarch::cli {

/// Throws refused if `input` and `output` are one regular file. "-" is standard input, or standard output.
void refuse_same_file(const std::string& input, const std::string& output);

}  // namespace vfarch::cli
