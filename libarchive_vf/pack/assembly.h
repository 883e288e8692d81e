#pragma once

#include <optional>

#include "pack/catalog/earlier_tree.h"
#include "pack/catalog/read_history.h"
#include "pack/dedup/content_writer.h"
#include "pack/input/input_file.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// All that compresses content. It starts when the number of files is known, because the plan depends on that.
struct ContentStages {
  ContentStages(ArchiveWriter& archive, ContentStore& contents, PackPlan chosen, Reporter& reporter);

  const PackPlan plan;
  StreamWriter stream;
  ContentWriter writer;
};

/// An archive that is being put together, by a pack or a merge. For each generation: begin(), fill the tree and give
/// its files their contents, and end(). Last comes commit().
class Assembly {
 public:
  /// `base` is the archive that `output` appends to, or null. Only the constructor uses it.
  Assembly(std::unique_ptr<Output> output, const read::Reader* base, Settings settings);

  const Settings& settings() const { return settings_; }
  ArchiveWriter& archive() { return archive_; }
  Reporter& reporter() { return reporter_; }
  SpillPool& pool() { return pool_; }
  ContentStore& contents() { return *contents_; }
  const ReadHistory& history() const { return history_; }

  /// Starts a generation, and returns its tree.
  Tree& begin();

  /// The generation before that, or null.
  EarlierTree* earlier() { return earlier_ ? &*earlier_ : nullptr; }

  /// To be called once the tree has all its paths.
  void pair_with_earlier();

  /// The content that an inode of the previous generation has, or 0.
  ContentId earlier_content(InodeNumber inode);

  /// The first call makes them, with the arguments of make_plan().
  ContentStages& stages(std::uint64_t inodes, bool streaming);

  /// Reads the files, in the order that packs best, and gives their nodes their contents.
  void store_files(const PendingFiles& files, const FileOpener& open);

  struct Ending {
    std::string label;
    std::optional<std::int64_t> date;
    bool keep_missing = false;  ///< The generation also has the previous one's paths that the tree lacks.
    bool is_last = true;
  };

  /// Writes the catalog, the indexes and the trailer. After the last generation, only commit() may be called.
  void end(const Ending& ending);

  PackSummary commit();

 private:
  void store_window(std::span<const PendingFile> files, const FileOpener& open);
  format::SectionRef write_catalog(bool keep_missing);

  const Settings settings_;
  ArchiveWriter archive_;
  Reporter reporter_;
  const std::uint64_t start_size_;
  const ReadHistory history_;
  std::optional<format::Features> inherited_;  ///< In an append.
  std::optional<format::DictionaryFile> dictionary_;
  format::CatalogRoot root_;
  std::uint64_t compressed_bytes_ = 0;
  SpillPool pool_;
  std::optional<EarlierTree> earlier_;
  std::optional<ContentStore> contents_;
  std::optional<Tree> tree_;
  std::optional<ContentStages> stages_;
};

}  // namespace vfarch::packing
