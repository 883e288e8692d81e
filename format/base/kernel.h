#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

// Put on a function that may use that instruction set. It is called only where supported_kernels() has it.
#define VFARCH_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define VFARCH_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi,avx512vbmi2,bmi,bmi2")))

namespace vfarch::format {

/// In bytes, on the processors that the kernels are tuned for.
inline constexpr std::size_t kCacheLine = 64;

/// The instruction set of the decoding loops. All give the same results.
enum class Kernel { scalar, avx2, avx512 };

std::string_view kernel_name(Kernel kernel);

/// Those that this processor can run, the widest last.
std::vector<Kernel> supported_kernels();

/// The one that the environment variable VFARCH_KERNEL names, or else the widest. Throws if it names no supported one.
Kernel default_kernel();

}  // namespace vfarch::format
