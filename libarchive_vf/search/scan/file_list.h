#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "format/content_mark.h"
#include "read/reader.h"
#include "vfarch/search.h"

namespace vfarch::search {

struct PlannedFile {
  std::size_t path_begin = 0;
  std::uint32_t path_size = 0;
  std::uint32_t content = 0;         ///< In SearchPlan::contents. The plan fills it in.
  std::uint64_t content_number = 0;  ///< In the archive.
  GenerationRange generations;
  format::ContentMark mark = format::ContentMark::unknown;
  bool is_decoded = false;  ///< It is searched as a stream, and so needs no segment to be scanned.
};

/// The regular files of a search.
struct FileList {
  std::string_view path(const PlannedFile& file) const {
    return std::string_view(paths).substr(file.path_begin, file.path_size);
  }

  void add(std::string_view path, std::uint64_t content_number, format::ContentMark mark, GenerationRange generations);

  std::string paths;
  std::vector<PlannedFile> files;  ///< In the order of the output.
  std::vector<Error> errors;       ///< About links and paths that lead to nothing.
};

/// Of `options`, it obeys those that choose files.
FileList list_files(const Archive& archive, const SearchScope& scope, const SearchOptions& options = {});

/// Whether `newer_than` and `older_than` let the file pass.
bool has_chosen_time(const format::InodeRecord& inode, const SearchOptions& options);

/// Whether a walk of the tree reaches `a` before `b`.
bool walks_before(std::string_view a, std::string_view b);

}  // namespace vfarch::search
