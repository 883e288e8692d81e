#pragma once

#include <optional>

#include "pack/catalog/change_log.h"
#include "pack/catalog/earlier_tree.h"
#include "pack/catalog/file_editor.h"
#include "pack/catalog/read_history.h"
#include "pack/dedup/content_writer.h"
#include "pack/index_writer.h"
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
  ReadHistory& history() { return history_; }
  ChangeLog& changes() { return changes_; }

  /// Sections from now on belong to the next generation, unless they do already.
  void open_generation();

  /// Starts a generation, and returns its tree.
  Tree& begin();

  /// The generation before that, or null.
  EarlierTree* earlier() { return earlier_ ? &*earlier_ : nullptr; }

  /// Makes earlier() the last generation that has ended, and returns it.
  EarlierTree* look_back();

  /// Marks where the tree replaces the previous generation's paths, and warns if that drops any outside the prefix.
  void prepare_dropping();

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
    bool is_checkpoint = false;  ///< It gets its parity at once, and its indexes later.
  };

  /// Writes the catalog, the indexes and the trailer. After the last generation, only commit() may be called.
  void end(const Ending& ending);

  /// In place of begin() and end(): a checkpoint in which only the editor's file changes, to `content`.
  void end(const Ending& ending, FileEditor& editor, const OpenContent& content);

  /// After a checkpoint: commits an update of the search index, if enough has come since the last.
  void keep_index_up();

  /// After the last checkpoint. Only commit() may be called then.
  void finish_indexes();

  PackSummary summary();
  PackSummary commit();

 private:
  void store_window(std::span<const PendingFile> files, const FileOpener& open);
  void flush_content();
  void seal(const Ending& ending);
  void write_indexes(const IndexJobs& jobs, bool is_last);

  const Settings settings_;
  ArchiveWriter archive_;
  Reporter reporter_;
  const std::uint64_t start_size_;
  ReadHistory history_;
  ChangeLog changes_;
  std::optional<format::Features> inherited_;  ///< In an append.
  std::optional<format::DictionaryFile> dictionary_;
  format::CatalogRoot root_;
  std::uint64_t compressed_bytes_ = 0;
  SpillPool pool_;
  bool has_warned_of_damage_ = false;
  bool index_is_damaged_ = false;
  std::uint32_t earlier_generation_ = 0;  ///< That of `earlier_`.
  std::optional<EarlierTree> earlier_;
  std::optional<ContentStore> contents_;
  std::optional<Tree> tree_;
  std::optional<ContentStages> stages_;
};

}  // namespace vfarch::packing
