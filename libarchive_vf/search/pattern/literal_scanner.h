#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "format/base/kernel.h"
#include "search/pattern/literals.h"

namespace vfarch::search {

/// Finds literals in plain bytes. Three places of each are tested for many offsets at once, by looking up the halves of
/// each byte in a vector, as Hyperscan's Teddy does. Immutable.
class LiteralScanner {
 public:
  struct Found {
    std::size_t offset = 0;
    const Literal* literal = nullptr;  ///< Null if there is none.
  };

  LiteralScanner(format::Kernel kernel, std::vector<Literal> literals);

  const std::vector<Literal>& literals() const { return literals_; }

  /// The first occurrence that starts at `from` or later.
  Found find(std::string_view text, std::size_t from = 0) const;

 private:
  /// For each value of a half byte, a bit for each literal that allows it `offset` bytes from its start.
  struct Probe {
    std::size_t offset = 0;
    std::array<std::uint8_t, 16> low{};
    std::array<std::uint8_t, 16> high{};
    std::array<std::uint8_t, 64> low_six{};  ///< The same for its low six bits, which AVX-512 looks up in one step.
  };

  const Literal* literal_at(std::string_view text, std::size_t offset) const;
  Found find_scalar(std::string_view text, std::size_t from) const;
#ifdef __x86_64__
  VFARCH_AVX2 Found find_avx2(std::string_view text, std::size_t from) const;
  VFARCH_AVX512 Found find_avx512(std::string_view text, std::size_t from) const;
#endif

  format::Kernel kernel_;
  std::vector<Literal> literals_;
  std::array<Probe, 3> probes_;
  std::size_t reach_ = 0;  ///< The largest offset of a probe.
};

}  // namespace vfarch::search
