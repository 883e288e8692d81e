#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace vfarch::test {

/// Seeded inputs, the same on every machine.
std::string random_bytes(std::size_t size, std::uint64_t seed, unsigned alphabet = 256);
std::string prose(std::size_t size, std::uint64_t seed);
std::string log_lines(std::size_t size, std::uint64_t seed);
std::string machine_code(std::size_t size, std::uint64_t seed);

struct Sample {
  std::string name;
  std::string bytes;
};

/// The inputs that compressors get wrong: empty, one byte, runs, noise, all byte values, and mixtures, with the larger
/// ones about `size` bytes long.
std::vector<Sample> awkward_samples(std::size_t size);

}  // namespace vfarch::test
