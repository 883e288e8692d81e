#pragma once

#include <string>

#include "cli/program.h"
#include "vfarch/pack.h"

namespace vfarch::cli {

/// What a vfpack command line asks for.
struct PackRequest {
  PackInput input;
  std::string output;
  PackOptions options;
  bool quiet = false;
  bool verbose = false;
  bool json = false;
};

/// Throws UsageError for options that are wrong, alone or together.
PackRequest parse_pack_request(Arguments arguments);

}  // namespace vfarch::cli
