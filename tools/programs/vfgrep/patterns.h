#pragma once

#include <string>
#include <vector>

#include "vfarch/search.h"

namespace vfarch::cli {

/// As in grep, every byte of the file counts. What an editor adds unseen therefore gets a warning.
void add_pattern_file(const std::string& path, std::vector<std::string>& patterns);

/// POSIX's syntax accepts most of what Perl added, but means something else by it, so the search would just miss.
void warn_of_perl_syntax(const SearchOptions& options);

}  // namespace vfarch::cli
