#pragma once

#include <map>

#include "decompress/decompress.h"
#include "pack/catalog/earlier_tree.h"
#include "pack/input/input_file.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// How large a window a compressed input may have under the pack's cap on memory.
std::uint64_t max_window(const Encoding& encoding);

/// Does what PackOptions::decompress asks: gives compressed files the name without the suffix, and opens them as what
/// they hold. A file is read through once beforehand, because a damaged one must keep its name and its bytes.
class CompressedFiles {
 public:
  /// Whether an append can keep the earlier content of a file, whose node has its `earlier` and `compressed_size`.
  using IsUnchanged = std::function<bool(const FileFacts& file)>;

  /// `open` gives files as they are.
  CompressedFiles(Tree& tree, FileOpener open, const Encoding& encoding, Reporter& reporter);

  /// Renames the files below `top` that can be decompressed, and gives those of `files` that must be read their new
  /// path and size. `earlier` and `is_unchanged` may be null. `earlier` has `earlier_top` in the place of `top`.
  void choose(NodeId top, EarlierTree* earlier, InodeNumber earlier_top, PendingFiles& files,
              const IsUnchanged& is_unchanged);

  /// Thread-safe.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

 private:
  struct Name {
    NodeId directory;
    std::string name;
  };

  /// A file with at least one name that can lose its suffix.
  struct Candidate {
    std::vector<Name> names;
    InodeNumber earlier = 0;  ///< Under the first of them, without the suffix.
    bool has_other_names = false;
    PendingFile compressed;
  };

  void find_candidates(NodeId top, EarlierTree* earlier, InodeNumber earlier_top);
  void find_other_names(NodeId top);
  void measure(PendingFiles& files, std::span<const std::size_t> chosen);
  void keep_as_it_is(NodeId node, const std::string& cause);

  Tree& tree_;
  FileOpener open_;
  Reporter& reporter_;
  decompress::Options limits_;
  unsigned threads_;
  std::map<NodeId, Candidate> candidates_;
};

}  // namespace vfarch::packing
