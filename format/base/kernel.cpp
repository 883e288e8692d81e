#include "format/base/kernel.h"

#include <cstdlib>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::format {

std::string_view kernel_name(Kernel kernel) {
  return kernel == Kernel::avx512 ? "avx512" : kernel == Kernel::avx2 ? "avx2" : "scalar";
}

std::vector<Kernel> supported_kernels() {
  std::vector<Kernel> kernels{Kernel::scalar};
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2")) return kernels;
  kernels.push_back(Kernel::avx2);
  if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512vbmi") && __builtin_cpu_supports("avx512vbmi2")) {
    kernels.push_back(Kernel::avx512);
  }
#endif
  return kernels;
}

Kernel default_kernel() {
  const std::vector<Kernel> kernels = supported_kernels();
  const char* wanted = std::getenv("VFARCH_KERNEL");
  if (wanted == nullptr || *wanted == '\0') return kernels.back();
  std::string names;
  for (const Kernel kernel : kernels) {
    if (kernel_name(kernel) == wanted) return kernel;
    names += fmt::format(" {}", kernel_name(kernel));
  }
  throw Error(ErrorKind::invalid_argument,
              fmt::format("VFARCH_KERNEL={}: this processor has only these kernels:{}", wanted, names));
}

}  // namespace vfarch::format
