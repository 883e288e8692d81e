// The steps that every new generation takes, whatever fills its tree: content goes through ContentStages into segments,
// then come the catalog's tables, the indexes, any parity and the trailer. A live stream takes them once for each
// checkpoint, with a writer that edits the archive's tables in place of holding them.

#include "pack/assembly.h"

#include <sys/stat.h>

#include <algorithm>
#include <utility>

#include <fmt/format.h>

#include "io/path.h"
#include "pack/catalog/catalog_writer.h"
#include "pack/dictionary_files.h"
#include "pack/input/content_order.h"
#include "pack/input/file_queue.h"
#include "pack/input/group_dictionaries.h"
#include "pack/input/order_trial.h"

namespace vfarch::packing {
namespace {

/// A collector runs for months, so its table of repeats is small: 2 MiB, which a few hundred megabytes fill.
constexpr unsigned kLiveAnchorBits = 18;

}  // namespace

ContentStages::ContentStages(ArchiveWriter& archive, ContentStore& contents, PackPlan chosen, Reporter& reporter)
    : plan(std::move(chosen)),
      stream(archive, plan),
      writer(stream, contents, plan, [&reporter](std::uint64_t bytes) { reporter.advance(bytes); }) {}

Assembly::Assembly(std::unique_ptr<Output> output, const read::Reader* base, Settings settings)
    : settings_(std::move(settings)),
      archive_(std::move(output), base, settings_.encoding.threads, zstd_level(settings_.encoding),
               settings_.commits.is_live() ? Tables::edited : Tables::whole),
      reporter_(settings_.listeners, archive_.output()),
      start_size_(archive_.stored_size()),
      history_(archive_, settings_, reporter_),
      changes_(settings_.listeners),
      pool_(first_list_memory(settings_.encoding.memory)) {
  if (settings_.encoding.portable && archive_.output().is_sealed()) {
    throw Error(ErrorKind::invalid_argument,
                "the first release reads no encrypted archive, so a portable one needs --no-encrypt");
  }
  if (!settings_.encoding.dictionary.empty()) dictionary_ = read_dictionary_file(settings_.encoding.dictionary);
  if (settings_.extras.reads_back()) archive_.output().keep_copying();
  if (settings_.extras.parity) archive_.set_parity(*settings_.extras.parity);
  if (base != nullptr) {
    if (!settings_.extras.parity && read::protection_of(*base).is_damaged) {
      reporter_.warn(archive_.output().path() +
                     ": the rate of its parity is damaged, so what is added gets none; "
                     "give --parity, or run 'vfarch repair'");
    }
    earlier_generation_ = base->trailer().generation;
    inherited_ = base->trailer().required_features;
    root_ = earlier_.emplace(archive_, catalog_cache_size(settings_.encoding)).catalog().root;
  }
  contents_.emplace(pool_, earlier_ ? &earlier_->catalog() : nullptr);
}

void Assembly::open_generation() {
  if (archive_.generation() == archive_.trailer().generation) archive_.start_generation();
}

EarlierTree* Assembly::look_back() {
  if (std::exchange(earlier_generation_, archive_.trailer().generation) == archive_.trailer().generation)
    return earlier();
  earlier_.reset();
  // Without a copy of what went to a pipe, the generation shares no page and no inode number with the last.
  if (archive_.output().is_readable()) earlier_.emplace(archive_, catalog_cache_size(settings_.encoding));
  // A FileEditor adds contents that the store does not know of.
  if (settings_.commits.is_live()) contents_.emplace(pool_, earlier_ ? &earlier_->catalog() : nullptr);
  return earlier();
}

Tree& Assembly::begin() {
  look_back();
  open_generation();
  if (!settings_.commits.is_live()) changes_ = ChangeLog(settings_.listeners);
  return tree_.emplace(pool_);
}

void Assembly::prepare_dropping() {
  const Dropping dropping = settings_.commits.dropping;
  const std::vector<std::string_view> prefix = io::split_path(settings_.selection.prefix);
  if (dropping == Dropping::under_prefix) tree_->edit(tree_->find(Tree::kRoot, prefix)).drops_missing = true;
  if (dropping != Dropping::all || !earlier_) return;
  std::string outside;
  InodeNumber directory = kRootInode;
  for (std::size_t depth = 0; depth < prefix.size() && directory != 0 && outside.empty(); ++depth) {
    InodeNumber next = 0;
    read::CatalogCursor(earlier_->catalog()).list(directory, 0, [&](std::string_view name, const auto& inode) {
      if (name != prefix[depth]) {
        for (std::size_t i = 0; i < depth; ++i) outside = io::join_path(outside, prefix[i]);
        outside = io::join_path(outside, name);
      } else if (S_ISDIR(inode.mode)) {
        next = inode.number;
      }
      return outside.empty();
    });
    directory = next;
  }
  if (outside.empty()) return;
  reporter_.warn(fmt::format("--delete also drops all that is outside {}, such as {}; --replace-prefix would keep that",
                             settings_.selection.prefix, outside));
}

void Assembly::pair_with_earlier() {
  if (earlier_) earlier_->pair_with(*tree_);
}

ContentId Assembly::earlier_content(InodeNumber inode) {
  return inode != 0 ? contents_->of_earlier(earlier_->inode(inode)) : 0;
}

ContentStages& Assembly::stages(std::uint64_t inodes, bool streaming) {
  if (stages_) return *stages_;
  PackPlan plan = make_plan(settings_.encoding, inodes, streaming, inherited_);
  if (settings_.commits.is_live()) plan.anchor_bits = std::min(plan.anchor_bits, kLiveAnchorBits);
  stages_.emplace(archive_, *contents_, std::move(plan), reporter_);
  pool_.set_cap(stages_->plan.list_memory);
  if (dictionary_) stages_->stream.dictionaries().impose(*dictionary_);
  return *stages_;
}

void Assembly::store_files(const PendingFiles& files, const FileOpener& open) {
  if (files.size() == 0 && stages_) return;
  auto& [plan, stream, writer] = stages(tree_->size(), false);
  std::uint64_t total = 0;
  for (std::size_t i = 0; i < files.size(); ++i) total += files.value(i).size;
  reporter_.expect(total);
  if (total != 0) contents_->expect(tree_->size(), total);
  // In a bucket, what is scanned must be downloaded first, which is no quicker than to upload the repeats.
  const std::uint64_t ratio = archive_.written().source()->traits().wait != 0 ? 1 : kLearningRatio;
  if (total >= plan.min_repeat) writer.learn_recent(std::min(total, format::kMaxOffset / ratio) * ratio);
  for_each_window(files, plan.window_files, [&](std::span<const PendingFile> some) { store_window(some, open); });
}

void Assembly::store_window(std::span<const PendingFile> files, const FileOpener& open) {
  auto& [plan, stream, writer] = *stages_;
  std::vector<FileGroup> groups = arrange_files(files, open, plan, plan.threads);
  if (plan.effort == grammar::CompactEffort::utmost) {
    for (FileGroup& group : groups) order_by_content(group, open, plan.chunk_size, plan.threads);
  }
  GroupDictionaries dictionaries(groups, open, stream.dictionaries(), plan, settings_.encoding.memory != 0);
  for (const FileGroup& group : groups) {
    if (plan.window_chunks == 0) stream.use(dictionaries.next());  // Otherwise the stream chooses as it goes.
    FileQueue queue(group, open, plan.threads);
    for (const auto& [file, new_bytes, is_noise] : group.members) {
      InputFile& input = queue.next();
      const ContentId content = writer.add(input, {file->size, earlier_content((*tree_)[file->node].earlier)});
      tree_->edit(file->node).content = content;
      input.finish();
    }
  }
}

void Assembly::flush_content() {
  open_generation();
  if (!stages_) return;
  stages_->stream.flush();
  if (stages_->writer.has_met_damage() && !std::exchange(has_warned_of_damage_, true))
    reporter_.warn(archive_.output().path() + ": some of its earlier content is damaged; 'vfarch check' says which");
}

void Assembly::end(const Ending& ending) {
  flush_content();
  tree_->normalise(settings_.stamps);
  {
    CatalogWriter catalog(archive_, *tree_, *contents_, earlier(), ending.keep_missing, changes_);
    catalog.write(root_);
    compressed_bytes_ = catalog.compressed_bytes();
    // Before the catalog's section: a repair takes that for the last that cannot be made again.
    history_.write(*tree_, catalog.written());
  }
  seal(ending);
}

void Assembly::end(const Ending& ending, FileEditor& editor, const OpenContent& content) {
  flush_content();
  editor.write(archive_, content, settings_.stamps, root_);
  seal(ending);
}

/// Parity comes after the last generation alone, because one long span survives more than several short ones.
void Assembly::seal(const Ending& ending) {
  root_.label = ending.label;
  root_.date = ending.date;
  const format::SectionRef catalog = archive_.write(format::kCatalogSection, archive_.generation(), root_.encode());
  const IndexJobs indexes =
      ending.is_checkpoint ? IndexJobs() : index_jobs(archive_, settings_, reporter_, ending.is_last);
  if (ending.is_last && indexes.empty()) archive_.protect();
  archive_.end_generation(catalog);
  write_indexes(indexes, ending.is_last);
}

void Assembly::keep_index_up() {
  const IndexJobs jobs = index_jobs(archive_, settings_, reporter_, false);
  if (jobs.empty() || index_is_damaged_ || !index_is_due(archive_)) return;
  write_indexes(jobs, false);
  archive_.output().checkpoint();
}

void Assembly::finish_indexes() { write_indexes(index_jobs(archive_, settings_, reporter_, true), true); }

/// An index is optional, so one that is damaged must not cost the generation that has just been written.
void Assembly::write_indexes(const IndexJobs& jobs, bool is_last) {
  if (jobs.empty()) return;
  if (is_last) {  // The indexes need their memory.
    stages_.reset();
    tree_.reset();
    contents_.reset();
  }
  const bool protects = is_last || settings_.commits.is_live();
  try {
    update_indexes(archive_, jobs, protects);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    reporter_.warn(fmt::format("{}: the new files are stored, but its index is not brought up to date: {}",
                               archive_.output().path(), error.facts().cause));
    index_is_damaged_ = true;
    if (protects) archive_.protect();
    if (archive_.size() != archive_.trailer().end()) archive_.end_generation(archive_.trailer().catalog);
  }
}

PackSummary Assembly::summary() {
  PackSummary summary{.generation = archive_.trailer().generation,
                      .inodes = root_.inode_count,
                      .input_bytes = root_.size,
                      .archive_bytes = archive_.stored_size(),
                      .written_bytes = archive_.stored_size() - start_size_,
                      .problems = reporter_.problems(),
                      .compressed_bytes = compressed_bytes_};
  changes_.add_to(summary);
  return summary;
}

PackSummary Assembly::commit() {
  archive_.output().commit([&](std::uint64_t bytes) { reporter_.uploaded(bytes); });
  return summary();
}

}  // namespace vfarch::packing
