#include "io/shared_library.h"

#include <dlfcn.h>

#include <fmt/format.h>

#include "vfarch/error.h"

namespace vfarch::io {

SharedLibrary::SharedLibrary(const char* soname, const char* purpose, const char* package)
    : handle_(::dlopen(soname, RTLD_LAZY | RTLD_LOCAL)),
      advice_(fmt::format("{} is needed {}; install the package {}", soname, purpose, package)) {
  if (handle_ == nullptr) fail();
}

void* SharedLibrary::symbol(const char* name) const {
  void* const address = ::dlsym(handle_, name);
  if (address == nullptr) fail();
  return address;
}

void SharedLibrary::fail() const {
  const char* const cause = ::dlerror();
  throw Error(ErrorKind::unsupported, fmt::format("{} ({})", advice_, cause != nullptr ? cause : "it cannot be used"));
}

}  // namespace vfarch::io
