#pragma once

#include <map>
#include <string>

#include "format/base/kernel.h"
#include "support/files.h"
#include "vfarch/pack.h"

namespace vfarch::test {

/// Files on disk and in an archive.
class SearchedTree {
 public:
  /// Files with every kind of extent and segment.
  static std::map<std::string, std::string> varied_files();

  explicit SearchedTree(std::map<std::string, std::string> files, const PackOptions& options = {});

  /// Adds a generation that has these files too.
  void append(const std::map<std::string, std::string>& files, PackOptions options = {});

  /// No name has a slash, so this is the order of a search.
  const std::map<std::string, std::string>& files() const { return files_; }
  std::string path() const { return directory_ / "archive"; }
  Archive open(format::Kernel kernel = format::default_kernel()) const;

 private:
  /// Zeros from 4 KiB to 20 KiB become a hole.
  void write_files(const std::map<std::string, std::string>& files);

  TempDir directory_;
  std::map<std::string, std::string> files_;
};

}  // namespace vfarch::test
