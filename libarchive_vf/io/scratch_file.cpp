#include "io/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>
#include <string>

namespace vfarch::io {

Descriptor open_scratch_file() {
  const char* const chosen = std::getenv("TMPDIR");
  for (const char* directory : {chosen != nullptr ? chosen : "/var/tmp", "/tmp"}) {
    if (Descriptor file(::open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC, 0600)); file) return file;
    // Network filesystems have no nameless files.
    std::string name = std::string(directory) + "/.vfarch-XXXXXX";
    if (Descriptor file(::mkostemp(name.data(), O_CLOEXEC)); file) {
      ::unlink(name.c_str());
      return file;
    }
  }
  return {};
}

}  // namespace vfarch::io
