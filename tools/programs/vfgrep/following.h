#pragma once

#include "grep.h"

namespace vfarch::cli {

/// Searches the request's archives, and then what each new generation adds. It returns only when the request has been
/// answered, as with -q, or no archive is left to follow.
void follow_archives(const GrepRequest& request, Grep& grep);

}  // namespace vfarch::cli
