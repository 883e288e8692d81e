#include "io/remote_module.h"

#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>

#include <fmt/format.h>

#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch {
namespace io {
namespace {

/// The interface is private and changes freely, so each version has a module of its own name.
constexpr std::string_view kModuleName = "vfarch-remote-" VFARCH_VERSION ".so";

std::atomic<const RemoteModule*> loaded = nullptr;

/// Of the program or shared library that holds this code.
std::string own_directory() {
  Dl_info info{};
  void* map = nullptr;
  const char* name = ::dladdr1(&loaded, &info, &map, RTLD_DL_LINKMAP) != 0 ? static_cast<link_map*>(map)->l_name : "";
  const std::unique_ptr<char, void (*)(void*)> path(::realpath(*name != '\0' ? name : "/proc/self/exe", nullptr),
                                                    std::free);
  const std::string_view whole = path ? path.get() : "/usr/bin/";
  return std::string(whole.substr(0, whole.rfind('/')));
}

const RemoteModule* load(const std::string& url) {
  const std::string directory = own_directory();
  std::string cause = "this vfarch was built without libcurl, or is not installed whole";
  // Beside a library that was copied elsewhere, below an installed library, and as seen from installed programs.
  for (const char* place : {".", "vfarch", "../lib/vfarch"}) {
    const std::string path = fmt::format("{}/{}/{}", directory, place, kModuleName);
    if (::access(path.c_str(), F_OK) != 0) continue;
    void* const module = ::dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (void* const entry = module != nullptr ? ::dlsym(module, "vfarch_remote_module") : nullptr) {
      return reinterpret_cast<decltype(&vfarch_remote_module)>(entry)();
    }
    cause = ::dlerror();
  }
  throw Error(ErrorKind::remote, fmt::format("{}: a URL needs the module {}: {}", shown_name(url), kModuleName, cause));
}

}  // namespace

const RemoteModule& remote_module(const std::string& url) {
  if (loaded == nullptr) loaded = load(url);
  return *loaded;
}

std::shared_ptr<const ByteSource> open_source(const std::string& location, const SourceOptions& options) {
  if (!is_url(location)) return open_source(location);
  return remote_module(location).open(location, options);
}

}  // namespace io

std::vector<std::string> expand_url(const std::string& glob) { return io::remote_module(glob).expand(glob); }

Traffic remote_traffic() { return io::loaded != nullptr ? io::loaded.load()->traffic() : Traffic(); }

std::vector<std::string> abandon_uploads() {
  return io::loaded != nullptr ? io::loaded.load()->abandon_uploads() : std::vector<std::string>();
}

}  // namespace vfarch
