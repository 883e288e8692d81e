#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <vector>

namespace vfarch::bench {

template <class Work>
double microseconds(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::micro>(std::chrono::steady_clock::now() - start).count();
}

/// Measures something once, and returns the figure.
using Trial = std::function<double()>;

/// Calls each trial in turn, `runs` times over, so that a slow spell of the machine hits them all.
std::vector<double> medians(std::uint32_t runs, const std::vector<Trial>& trials);

}  // namespace vfarch::bench
