#pragma once

#include <map>
#include <string>

#include <gmock/gmock.h>

#include "format/base/kernel.h"
#include "support/files.h"
#include "vfarch/pack.h"

namespace vfarch::test {

/// The regular files of a tree: each one's path and bytes.
using Files = std::map<std::string, std::string>;

/// Writes `files` to a fresh directory in `dir`, and packs that as `archive` there. Returns the archive's path.
std::string pack_files(const TempDir& dir, const Files& files, const PackOptions& options = {},
                       const std::string& archive = "test.vfa");

Archive open_with(const std::string& path, format::Kernel kernel, bool cache_codewords = true);

std::string read_range(const File& file, std::uint64_t offset, std::size_t length);
Files read_files(const Archive& archive);

/// Matches a function that throws an Error of this kind with `text` in its message.
inline auto FailsWith(ErrorKind kind, const std::string& text) {
  return testing::Throws<Error>(
      testing::AllOf(testing::Property(&Error::kind, kind), testing::Property(&Error::what, testing::HasSubstr(text))));
}

}  // namespace vfarch::test
