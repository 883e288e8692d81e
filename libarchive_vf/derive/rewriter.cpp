// A rewrite has two halves, and two ways to do each.
//
// The *contents* are either taken over as stretches of the content stream (see StreamCopier), or read file by file and
// packed again, which also finds duplicates and sorts the files anew.
//
// The *catalogs* are either copied as tables (see CatalogCopier), or each generation's tree is loaded and written as an
// append would write it. That is needed where files are packed again, or where paths, owners or times change.

#include "derive/rewriter.h"

#include <algorithm>
#include <cassert>
#include <utility>

#include "derive/archived_file.h"
#include "format/catalog/read_times.h"
#include "io/path.h"
#include "pack/catalog/follow_links.h"
#include "pack/index_writer.h"
#include "pack/input/compressed_files.h"
#include "tree/excludes.h"
#include "vfarch/tooling/indexes.h"
#include "vfarch/tooling/open.h"

namespace vfarch::packing {
namespace {

/// With more generations than this, each must cost the same however many came before.
constexpr std::size_t kFewGenerations = 64;

/// About what a generation takes beside its catalog's tables: that section, two small pages and the trailer.
constexpr std::uint64_t kGenerationSize = 500;

Settings with_extras_of(const Archive& input, Settings settings) {
  const read::Reader& reader = read::Reader::of(input);
  settings.extras =
      keep_extras(settings.extras, reader.naming_errors([&] { return extras_of(reader, settings.listeners.warn); }));
  if (settings.extras.self_index)
    check_memory({shard_method(*settings.extras.self_index), settings.encoding.memory}, 0);
  return settings;
}

}  // namespace

Rewriter::Rewriter(Job job, std::unique_ptr<Output> output, Settings settings)
    : job_(std::move(job)),
      assembly_(std::move(output), nullptr, with_extras_of(job_.input, std::move(settings))),
      importer_(assembly_) {
  assert(!job_.generations.empty() && std::ranges::is_sorted(job_.generations));
  report_lost_tail(reader(), job_.in_place, assembly_.reporter());
  if (job_.keep && assembly_.settings().encoding.portable && reader().trailer().required_features != 0) {
    throw Error(ErrorKind::refused, reader().file().path() +
                                        ": its segments need a newer reader than the first "
                                        "release; leave out --reuse to make a portable copy");
  }
  assembly_.archive().output().expect(reader().file().size());
  // Each generation's tables are laid over the last one's.
  if (job_.generations.size() > 1) assembly_.archive().output().keep_copying();
  if (const std::vector<std::string>& globs = assembly_.settings().selection.excludes; !globs.empty()) {
    job_.omits = [excludes = tree::Excludes(globs), also = std::move(job_.omits)](const std::string& path,
                                                                                  const format::InodeRecord& inode) {
      return excludes.match(path) || (also && also(path, inode));
    };
  }
}

bool Rewriter::changes_trees() const {
  const Settings& settings = assembly_.settings();
  return !io::split_path(settings.selection.prefix).empty() || settings.selection.dereference ||
         settings.selection.decompress || settings.stamps.owner || settings.stamps.group || settings.stamps.fix_times();
}

void Rewriter::want_contents(Keep keep) {
  if (catalogs_) return;
  importer_.start(reader(), keep);
  catalogs_.emplace(reader().file(), importer_, assembly_.archive(), job_.omits);
  for (const std::uint32_t number : job_.generations) {
    const read::Catalog catalog(reader().file(), reader().cache(), reader().trailer_of(number));
    catalogs_->want(catalog);
    largest_generation_ = std::max(largest_generation_, catalog.root.data_size);
    assembly_.reporter().advance(0);
  }
}

Rewriter::Forecast Rewriter::forecast() {
  return reader().naming_errors([&] {
    want_contents(job_.keep.value_or(Keep::used_bytes));
    const CopyPlan& plan = importer_.plan();
    const Extras& extras = assembly_.settings().extras;
    auto size =
        static_cast<double>(plan.archive_bytes + catalogs_->table_bytes() + job_.generations.size() * kGenerationSize);
    for (const IndexUsage& index : extras.no_index ? std::vector<IndexUsage>() : index_usage(job_.input))
      size += static_cast<double>(index.bytes) * (index.name == "gram" ? plan.share : 1);
    size *= 1 + extras.parity.value_or(0) / 100.0;
    return Forecast{assembly_.archive().output().stored_size(static_cast<std::uint64_t>(size)),
                    plan.kept_bytes - plan.used_bytes, catalogs_->omitted()};
  });
}

/// Whether packing each file again would cost far more than what the generations hold, as for a log that grew in many
/// steps, whose every version would be read from its start.
bool Rewriter::is_long_history() {
  constexpr std::uint64_t kMostTimesRead = 2;
  const Encoding& encoding = assembly_.settings().encoding;
  if (job_.generations.size() == 1 || changes_trees() || encoding.method != Method::blocked ||
      !encoding.dictionary.empty()) {
    return false;
  }
  want_contents(Keep::repacked);
  return job_.generations.size() > kFewGenerations ||
         importer_.wanted_bytes() / kMostTimesRead > largest_generation_ + importer_.plan().used_bytes;
}

std::uint64_t Rewriter::write() {
  reader().naming_errors([&] {
    if (!job_.keep && is_long_history()) job_.keep = Keep::repacked;
    if (job_.keep) {
      want_contents(*job_.keep);
      assembly_.reporter().expect(reader().file().size());
    } else {
      importer_.start(reader(), Keep::repacked);
    }
    job_.keep && !changes_trees() ? copy_catalogs() : load_trees();
  });
  return assembly_.archive().stored_size();
}

void Rewriter::copy_catalogs() {
  ArchiveWriter& archive = assembly_.archive();
  const Settings& settings = assembly_.settings();
  const bool are_few = job_.generations.size() <= kFewGenerations;
  for (const std::uint32_t number : job_.generations) {
    const bool is_first = number == job_.generations.front();
    const bool is_last = number == job_.generations.back();
    const format::Trailer trailer = reader().trailer_of(number);
    archive.start_generation();
    if (is_first) importer_.copy();
    format::CatalogRoot root = catalogs_->copy({reader().file(), reader().cache(), trailer}, is_last);
    if (is_last && !settings.commits.label.empty()) root.label = settings.commits.label;
    if (is_last) carry_read_times(trailer);
    const format::SectionRef catalog = archive.write(format::kCatalogSection, archive.generation(), root.encode());

    // The first update of an index covers all segments. Later ones add little, and cost a trailer each, so a generation
    // gets one only if it had one. Parity comes last, because one long span survives more than several short ones.
    const bool updates = is_first || is_last ||
                         (are_few && trailer.previous_offset != 0 &&
                          read::read_trailer(reader().file(), trailer.previous_offset).generation == number);
    const IndexJobs indexes = updates ? index_jobs(archive, settings, assembly_.reporter(), is_last) : IndexJobs();
    if (is_last && indexes.empty()) archive.protect();
    archive.end_generation(catalog);
    if (!indexes.empty()) update_indexes(archive, indexes, is_last);
    if (!are_few && archive.output().is_readable()) archive.edit_tables_from_now();
    assembly_.reporter().advance(0);
    copied_root_ = std::move(root);
  }
}

/// Inodes keep their numbers, so the next append need not read the files that it could have skipped in the input.
void Rewriter::carry_read_times(const format::Trailer& trailer) try {
  const read::Table sections(reader().file(), reader().cache(), format::SectionRecord::kSchema, trailer.sections);
  const format::SectionRef ref = read::find_section(sections, format::kReadTimesSection, 0);
  if (!ref) return;
  auto times = format::ReadTimes::decode(
      reader().file().read_section(ref, format::kReadTimesSection, 0, format::kMaxCompressedSize));
  if (times.generation != trailer.generation) return;
  // The section of identity 0 vouches for the others, so it comes last, once all of them have been read.
  ArchiveWriter& archive = assembly_.archive();
  const format::Key first = format::SectionRecord::key(format::kReadTimesSection, 0);
  read::Cursor cursor(sections);
  for (cursor.find(first); cursor.next() && cursor.key().first == first.first;) {
    const auto [type, identity, block] = cursor.record<format::SectionRecord>();
    archive.write_listed(type, identity,
                         reader().file().read_section(block, type, identity, format::kMaxCompressedSize));
  }
  times.generation = archive.generation();
  archive.write_listed(format::kReadTimesSection, 0, times.encode(archive.zstd_level()));
} catch (const Error& error) {
  if (error.kind() != ErrorKind::damaged) throw;
}

void Rewriter::load_trees() {
  const Settings& settings = assembly_.settings();
  SpillMap<std::uint64_t, bool> is_listed(assembly_.pool());
  for (const std::uint32_t number : job_.generations) {
    const Archive archive = number == reader().generation().number ? job_.input : open_generation(job_.input, number);
    const read::Reader& from = read::Reader::of(archive);
    Tree& tree = assembly_.begin();
    if (job_.keep && number == job_.generations.front()) importer_.copy();

    read::CatalogCursor cursor(from.catalog());
    PendingFiles files(assembly_.pool());
    // Those that may be stored as what they hold. They are read again for each generation, as its names decide that.
    SharedFiles compressed(assembly_.pool());
    const auto list = [&](NodeId file, const std::string& path, const format::InodeRecord& record) {
      if (settings.selection.decompress && decompress::without_suffix(path)) {
        importer_.set_origin(file, {});
        return compressed.add({file, cursor.content(record.detail).size, record.detail}, path);
      }
      if (job_.keep || record.detail == 0 || is_listed[record.detail]) return;
      is_listed.set(record.detail, true);
      files.push_back({file, cursor.content(record.detail).size, record.detail}, path);
    };
    const NodeId top = tree.make_directories(Tree::kRoot, io::split_path(settings.selection.prefix));
    importer_.load_tree(from.catalog(), tree, top, {.omits = job_.omits, .file = list});
    if (settings.selection.dereference) {
      follow_links(tree, top, assembly_.reporter(), [&](NodeId original, NodeId copy, const std::string& path) {
        importer_.set_origin(copy, importer_.origin(original));
        compressed.share(original, copy, path);
      });
    }
    const FileOpener open = [&](const PendingFile& file) { return open_archived(from, file); };
    CompressedFiles opener(tree, open, settings.encoding, assembly_.reporter());
    if (settings.selection.decompress) opener.choose(top, nullptr, 0, compressed.files(), {});
    assembly_.pair_with_earlier();
    if (!job_.keep) {
      assembly_.store_files(files, open);
      assembly_.store_files(compressed.files(), [&](const PendingFile& file) { return opener.open(file); });
    }
    for (std::size_t i = 0; i < files.size(); ++i)
      importer_.adopt(files.value(i).origin, tree[files.value(i).node].content);
    importer_.give_contents(from.catalog(), tree, Tree::kRoot, tree.size() + 1);

    const bool is_last = number == job_.generations.back();
    const bool relabels = is_last && !settings.commits.label.empty();
    assembly_.end({.label = relabels ? settings.commits.label : archive.generation().label,
                   .date = archive.generation().date,
                   .is_last = is_last});
  }
}

PackSummary Rewriter::commit() {
  PackSummary summary = assembly_.commit();
  if (copied_root_) {
    summary.inodes = copied_root_->inode_count;
    summary.input_bytes = copied_root_->size;
  }
  return summary;
}

}  // namespace vfarch::packing
