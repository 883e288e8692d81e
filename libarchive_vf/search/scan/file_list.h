#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "format/catalog/content_mark.h"
#include "read/catalog/tree_walk.h"
#include "read/reader.h"
#include "search/scan/tree_history.h"
#include "vfarch/search.h"

namespace vfarch::search {

struct PlannedFile {
  std::size_t path_begin = 0;
  std::uint32_t path_size = 0;
  std::uint32_t content = 0;         ///< In SearchPlan::contents. The plan fills it in.
  std::uint64_t content_number = 0;  ///< In the archive.
  GenerationRange generations;
  std::int64_t seconds = 0;  ///< When it was modified.
  format::ContentMark mark = format::ContentMark::unknown;
  bool is_decoded = false;  ///< It is searched as a stream, and so needs no segment to be scanned.
  std::uint32_t part = 0;   ///< If only a part of it is searched: its place in SearchPlan::parts, plus 1.
};

/// The regular files of a search.
struct FileList {
  std::string_view path(const PlannedFile& file) const {
    return std::string_view(paths).substr(file.path_begin, file.path_size);
  }

  /// The one rule for what a search takes. It adds a regular file that the scope and the options choose, and returns
  /// whether the inode is a directory to be entered.
  bool consider(std::string_view path, const format::InodeRecord& inode, GenerationRange generations,
                const SearchScope& scope, const SearchOptions& options);

  std::string paths;
  std::vector<PlannedFile> files;  ///< In the order of the output.
  std::vector<Error> errors;       ///< About links and paths that lead to nothing.
};

/// A search takes this many files at a time, so that its memory does not grow with their number. A segment that files
/// of two batches share is scanned for each.
inline constexpr std::size_t kFilesPerBatch = 512U << 10;

/// Lists the files of a search. Of `options`, it obeys those that choose files. Its arguments must outlive it.
class FileLister {
 public:
  FileLister(const Archive& archive, const SearchScope& scope, const SearchOptions& options);

  /// Before the first batch: only this part of the tree has files that matter.
  void narrow(TreeHistory part) { history_ = std::move(part); }

  bool is_done() const { return is_done_; }

  /// The next `most` files, or fewer at the end. A tree that is in memory comes all at once.
  FileList next(std::size_t most = kFilesPerBatch);

 private:
  const Archive& archive_;
  const SearchScope& scope_;
  const SearchOptions& options_;
  read::TreeWalk tree_;
  std::optional<TreeHistory> history_;  ///< Walked in its place, if narrowed, and for earlier generations and links.
  std::size_t started_ = 0;             ///< Of the scope's paths.
  bool is_done_ = false;
};

/// Whether a walk of the tree reaches `a` before `b`.
bool walks_before(std::string_view a, std::string_view b);

}  // namespace vfarch::search
