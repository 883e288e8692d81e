#include "support/timing.h"

#include <algorithm>

namespace vfarch::bench {

std::vector<double> medians(std::uint32_t runs, const std::vector<Trial>& trials) {
  std::vector<std::vector<double>> samples(trials.size());
  for (std::uint32_t run = 0; run < runs; ++run) {
    for (std::size_t i = 0; i < trials.size(); ++i) samples[i].push_back(trials[i]());
  }
  std::vector<double> middles;
  for (std::vector<double>& figures : samples) {
    std::ranges::sort(figures);
    middles.push_back((figures[(runs - 1) / 2] + figures[runs / 2]) / 2);
  }
  return middles;
}

}  // namespace vfarch::bench
