#pragma once

#include <unordered_map>

#include "decompress/decompress.h"
#include "pack/input/input_file.h"
#include "pack/input/reporter.h"

namespace vfarch::packing {

/// How large a window a compressed input may have under the pack's cap on memory.
std::uint64_t max_window(const PackOptions& options);

/// The size of the tree's files that PackOptions::decompress would try to decompress.
std::uint64_t compressed_bytes(const Node& root, const ContentStore& contents);

/// Does what PackOptions::decompress asks: gives compressed files the name without the suffix, and opens them as what
/// they hold. A file is read through once beforehand, because a damaged one must keep its name and its bytes.
class CompressedFiles {
 public:
  /// Whether an append can keep the earlier content of a file, whose node has its `earlier` and `compressed_size`.
  using IsUnchanged = std::function<bool(const PendingFile& file)>;

  /// `open` gives files as they are.
  CompressedFiles(FileOpener open, const PackOptions& options, Reporter& reporter);

  /// Renames the files below `top` that can be decompressed, and gives those of `files` that must be read their new
  /// path and size. `earlier_top` is what the previous generation has in the place of `top`, or null.
  void choose(Node& top, Node* earlier_top, std::span<PendingFile> files, const IsUnchanged& is_unchanged);

  /// Thread-safe.
  std::unique_ptr<InputFile> open(const PendingFile& file) const;

 private:
  struct Name {
    Node* directory;
    std::string name;
  };

  /// A file with at least one name that can lose its suffix.
  struct Candidate {
    std::vector<Name> names;
    Node* earlier = nullptr;  ///< Under the first of them, without the suffix.
    bool has_other_names = false;
    PendingFile compressed;
  };

  void find_candidates(Node& top, Node* earlier_top);
  void find_other_names(const Node& top);
  void measure(std::span<PendingFile* const> files);
  void keep_as_it_is(Node& node, const std::string& cause);

  FileOpener open_;
  Reporter& reporter_;
  decompress::Options limits_;
  unsigned threads_;
  std::unordered_map<Node*, Candidate> candidates_;
};

}  // namespace vfarch::packing
