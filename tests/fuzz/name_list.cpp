// The input is a list for vfpack --files-from. It is read as lines, and as names that end with NULs.

#include "vfpack/name_list.h"

#include <algorithm>

#include "fuzz/exercise.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

using namespace std::string_literals;

bool run(std::string_view input) {
  const MemoryFile file(input);
  std::string joined;
  succeeds([&] {
    for (const std::string& name : cli::read_name_list(file.path(), true)) joined += name;
  });
  std::string without_nuls(input);
  std::erase(without_nuls, '\0');
  expect(joined == without_nuls, "names between NULs keep every byte");

  return succeeds([&] {
    for (const std::string& name : cli::read_name_list(file.path(), false)) {
      expect(!name.empty() && name.find_first_of("\0\n"s) == std::string::npos, "a name is one line, and not empty");
    }
  });
}

std::vector<std::string> seeds() {
  return {"\xEF\xBB\xBF/usr\r\n\r\n \"\\usr\\bin\" \r\ncaf\xE9\x1A", "/usr\r/bin\r",
          "\xFF\xFE/\0a\0\r\0\n\0\x3D\xD8\0\xDE"s, "\0\0\xFE\xFF\0\0\0/\0\0\0\n"s};
}

}  // namespace

const Target kNameList{"name_list", run, seeds};

}  // namespace vfarch::fuzz
