#pragma once

// A *version* of a file is a run of generations in which its path holds the same bytes, or bytes that only grew at the
// end. It is searched as it was last. That a file grew mostly shows in its extents, which go on pointing at the old
// bytes. Where they do not, only reading tells, and that is put off until there is something to report of the file.

#include <cstdint>
#include <optional>
#include <vector>

#include "search/scan/content_finder.h"
#include "search/scan/file_list.h"

namespace vfarch::search {

/// Joins the neighbours in the list that are one version by their extents alone.
void join_versions(const read::Reader& reader, FileList& list, unsigned threads);

/// Finds the remaining versions in such a list, by reading. For one thread.
class Versions {
 public:
  Versions(const read::Reader& reader, const FileList& list, unsigned threads)
      : reader_(reader), list_(list), threads_(threads), finder_(reader), grows_(list.files.size()) {}

  /// Nothing if the file at that place in the list grew into the next, which then stands for both.
  std::optional<GenerationRange> generations_of(std::size_t index);

 private:
  bool grows_into_next(std::size_t index);
  void compare_ahead(std::size_t first);

  const read::Reader& reader_;
  const FileList& list_;
  unsigned threads_;
  ContentFinder finder_;
  std::vector<std::optional<bool>> grows_;
  std::size_t asked_ = 0;  ///< How many of `grows_` were worked out one by one.
  bool is_dense_ = false;
};

}  // namespace vfarch::search
