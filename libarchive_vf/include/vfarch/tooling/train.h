#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch {

struct TrainSummary {
  std::uint64_t sample_bytes = 0;
  std::uint32_t phrases = 0;
  std::uint32_t rules = 0;  ///< Left-tall ones.
  std::uint64_t file_bytes = 0;
  std::uint64_t problems = 0;  ///< Paths that could not be read. `warn` has named each.
};

/// Writes a dictionary file for PackOptions::dictionary, from a sample taken evenly from all files below `paths`.
/// Of the options, it heeds level, threads, overwrite, excludes, dictionary_size and warn.
TrainSummary train_dictionary(const std::vector<std::string>& paths, const std::string& output,
                              const PackOptions& options);

}  // namespace vfarch
