#include "pack/assembly.h"

#include "pack/catalog/catalog_writer.h"
#include "pack/dictionary_files.h"
#include "pack/index_writer.h"
#include "pack/input/file_queue.h"

namespace vfarch::packing {
namespace {

/// An append scans the archive's newest content, so that it can find repeats of it. Scanning is about this many times
/// faster than packing, so it scans this many times as much as it packs.
constexpr std::uint64_t kLearningRatio = 16;

}  // namespace

ContentStages::ContentStages(ArchiveWriter& archive, ContentStore& contents, PackPlan chosen, Reporter& reporter)
    : plan(std::move(chosen)),
      stream(archive, plan),
      writer(stream, contents, plan, [&reporter](std::uint64_t bytes) { reporter.advance(bytes); }) {}

Assembly::Assembly(std::unique_ptr<Output> output, const read::Reader* base, Settings settings)
    : settings_(std::move(settings)),
      archive_(std::move(output), base, settings_.encoding.threads, zstd_level(settings_.encoding)),
      reporter_(settings_.listeners, archive_.output()),
      start_size_(archive_.output().size()),
      history_(base, settings_),
      pool_(first_list_memory(settings_.encoding.memory)) {
  if (!settings_.encoding.dictionary.empty()) dictionary_ = read_dictionary_file(settings_.encoding.dictionary);
  if (settings_.extras.reads_back()) archive_.output().keep_copying();
  if (settings_.extras.parity) archive_.set_parity(*settings_.extras.parity);
  if (base != nullptr) {
    inherited_ = base->trailer().required_features;
    root_ = earlier_.emplace(archive_, catalog_cache_size(settings_.encoding)).catalog().root;
  }
  contents_.emplace(pool_, earlier_ ? &earlier_->catalog() : nullptr);
}

Tree& Assembly::begin() {
  if (tree_) {
    earlier_.reset();
    // Without a copy of what went to a pipe, the generation shares no page and no inode number with the last.
    if (archive_.output().is_readable()) earlier_.emplace(archive_, catalog_cache_size(settings_.encoding));
  }
  archive_.start_generation();
  return tree_.emplace(pool_);
}

void Assembly::pair_with_earlier() {
  if (earlier_) earlier_->pair_with(*tree_);
}

ContentId Assembly::earlier_content(InodeNumber inode) {
  return inode != 0 ? contents_->of_earlier(earlier_->inode(inode)) : 0;
}

ContentStages& Assembly::stages(std::uint64_t inodes, bool streaming) {
  if (stages_) return *stages_;
  stages_.emplace(archive_, *contents_, make_plan(settings_.encoding, inodes, streaming, inherited_), reporter_);
  pool_.set_cap(stages_->plan.list_memory);
  if (dictionary_) stages_->stream.dictionaries().impose(*dictionary_);
  return *stages_;
}

void Assembly::store_files(const PendingFiles& files, const FileOpener& open) {
  auto& [plan, stream, writer] = stages(tree_->size(), false);
  std::uint64_t total = 0;
  for (std::size_t i = 0; i < files.size(); ++i) total += files.value(i).size;
  reporter_.expect(total);
  if (total != 0) contents_->expect(tree_->size(), total);
  if (total >= plan.min_repeat)
    writer.learn_recent(std::min(total, format::kMaxOffset / kLearningRatio) * kLearningRatio);
  for_each_window(files, plan.window_files, [&](std::span<const PendingFile> some) { store_window(some, open); });
}

void Assembly::store_window(std::span<const PendingFile> files, const FileOpener& open) {
  auto& [plan, stream, writer] = *stages_;
  for (const FileGroup& group : group_files(files, open, plan.threads)) {
    DictionaryChooser& chooser = stream.dictionaries();
    std::string sample;
    if (chooser.needs_samples()) {
      sample = chooser.samples_start() ? sample_range(group, open, 0, chooser.sample_size())
                                       : sample_group(group, open, chooser.sample_size(), plan.threads);
    }
    stream.use(chooser.choose(std::move(sample), group.new_bytes, [&](std::uint64_t offset, std::size_t size) {
      return sample_range(group, open, offset, size);
    }));
    FileQueue queue(group, open, plan.threads);
    for (const auto& [file, new_bytes] : group.members) {
      InputFile& input = queue.next();
      const ContentId content = writer.add(input, {file->size, earlier_content((*tree_)[file->node].earlier)});
      tree_->edit(file->node).content = content;
      input.finish();
    }
  }
}

format::SectionRef Assembly::write_catalog(bool keep_missing) {
  CatalogWriter catalog(archive_, *tree_, *contents_, earlier(), keep_missing);
  catalog.write(root_);
  compressed_bytes_ = catalog.compressed_bytes();
  // Before the catalog's section: a repair takes that for the last that cannot be made again.
  history_.write(archive_, *tree_, catalog.written(), root_.inode_count);
  return archive_.write(format::kCatalogSection, archive_.generation(), root_.encode());
}

/// Parity comes after the last generation alone, because one long span survives more than several short ones.
void Assembly::end(const Ending& ending) {
  if (stages_) stages_->stream.flush();
  tree_->normalise(settings_.stamps);
  root_.label = ending.label;
  root_.date = ending.date;
  const format::SectionRef catalog = write_catalog(ending.keep_missing);
  const IndexJobs indexes = index_jobs(archive_, settings_, reporter_, ending.is_last);
  if (ending.is_last && indexes.empty()) archive_.protect();
  archive_.end_generation(catalog);
  if (indexes.empty()) return;
  if (ending.is_last) {  // The indexes need their memory.
    stages_.reset();
    tree_.reset();
    contents_.reset();
  }
  update_indexes(archive_, indexes, ending.is_last);
}

PackSummary Assembly::commit() {
  Output& output = archive_.output();
  output.commit([&](std::uint64_t bytes) { reporter_.uploaded(bytes); });
  return {.generation = archive_.generation(),
          .inodes = root_.inode_count,
          .input_bytes = root_.size,
          .archive_bytes = output.size(),
          .written_bytes = output.size() - start_size_,
          .problems = reporter_.problems(),
          .compressed_bytes = compressed_bytes_};
}

}  // namespace vfarch::packing
