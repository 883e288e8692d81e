// The steps of a sharded pack after the plan: packing one shard, joining them all, and tidying up.

#include <sys/stat.h>

#include <fmt/format.h>

#include "derive/copy/importer.h"
#include "derive/shards/shard_folder.h"
#include "format/base/digest.h"
#include "io/path.h"
#include "write/keyed_output.h"

namespace vfarch {
namespace packing {
namespace {

constexpr std::string_view kJoinedName = "joined";

/// Those that decide how content is stored. The rest apply to the plan's tree, or to the output.
Settings settings_for_shard(const PackOptions& asked) {
  Settings settings = without_extras(asked);
  settings.stamps = {};
  return settings;
}

/// Tells an output, and the plan that it was joined from, from any other.
std::string mark_of(const format::Trailer& trailer, std::uint32_t token) {
  return fmt::format("{} {} {}", token, trailer.offset, trailer.checksum);
}

/// The summary of the output, if a join that did not live to say so has published it.
std::optional<PackSummary> find_joined(const ShardedPack& job, std::uint32_t token) try {
  const std::optional<Archive> note = ShardFolder(job.folder, job.options.keys).find(kJoinedName);
  if (!note || job.options.overwrite) return std::nullopt;
  const Archive output = Archive::open(job.output, {.keys = job.options.keys});
  const read::Reader& reader = read::Reader::of(output);
  if (note->generation().label != mark_of(reader.trailer(), token)) return std::nullopt;
  const std::uint64_t size = reader.file().stored_size();
  return PackSummary{1, output.generation().inodes, output.generation().size, size, size};
} catch (const Error&) {
  return std::nullopt;
}

/// Gives the files of the plan's tree the contents that the shards hold.
class Joiner {
 public:
  Joiner(const ShardedPack& job, std::uint32_t token)
      : job_(job),
        token_(token),
        folder_(job.folder, job.options.keys),
        plan_(folder_, token),
        assembly_(
            create_with_keys(Output::create(job.output, job.options.overwrite,
                                            Settings(job.options).extras.reads_back() ? Reading::all : Reading::none),
                             job.options.keys),
            nullptr, Settings(job.options)),
        importer_(assembly_),
        tree_(assembly_.begin()) {
    if (assembly_.settings().encoding.memory == 0) assembly_.pool().set_cap(kListMemoryForCopying);
  }

  PackSummary run() {
    // A file that no shard holds could not be read.
    const auto await = [&](NodeId node, const std::string&, const format::InodeRecord&) {
      tree_.edit(node).is_unreadable = true;
    };
    plan_.reader().naming_errors([&] { load_catalog(plan_.reader().catalog(), tree_, Tree::kRoot, {.file = await}); });
    top_ = tree_.find(Tree::kRoot, io::split_path(job_.options.prefix));
    for (std::uint32_t number = 0; number < plan_.outline().shards.size(); ++number) add_shard(number);
    assembly_.end({.label = job_.options.label});

    Assembly note(folder_.create(kJoinedName, Reading::none), nullptr, {});
    note.begin();
    note.end({.label = mark_of(assembly_.archive().trailer(), token_)});
    note.commit();
    return assembly_.commit();
  }

 private:
  /// A file whose pieces are coming.
  struct Growing {
    format::ContentRecord record;
    std::uint64_t shares = 0;
    std::vector<format::Extent> extents;
    format::ContentMark mark = format::ContentMark::unknown;
    bool is_unreadable = false;
    bool has_changed = false;
  };

  void add_shard(std::uint32_t number) {
    const Archive shard = folder_.open(plan_.outline().shards[number].name);
    const read::Reader& reader = read::Reader::of(shard);
    // Shards hold about as much of the input each, and asking for the size of every one would cost a trip each.
    if (number == 0) assembly_.archive().output().expect(reader.file().size() * plan_.outline().shards.size());
    reader.naming_errors([&] {
      const read::Catalog& catalog = reader.catalog();
      read::CatalogCursor cursor(catalog);
      importer_.start(reader, Keep::used_segments);
      cursor.list(kRootInode, 0, [&](std::string_view, const format::InodeRecord& inode) {
        importer_.want(catalog, cursor, inode.detail);
        return true;
      });
      importer_.copy();

      read::Cursor entries(catalog.entries);
      std::size_t place = 0;
      plan_.for_each_item(number, [&](const ShardItem& item) {
        if (item.begin == 0) growing_ = {};
        if (!entries.find({kRootInode, 0, ShardFiles::name_of(place++)})) {
          growing_.is_unreadable = true;
          return;
        }
        const format::InodeRecord inode = cursor.inode_of(entries.record<format::EntryRecord>());
        growing_.has_changed |= inode.time_is_unreliable;
        if (!item.is_piece())
          return finish_file(item.path, inode, importer_.content(catalog, cursor, inode.detail, inode.mark));
        const format::ContentRecord piece = cursor.content(inode.detail);
        grow(item.begin, piece, importer_.moves().moved(read::extents_of(catalog, piece)), inode.mark);
        if (item.end == item.size && !growing_.is_unreadable) finish_file(item.path, inode, add_grown());
      });
    });
  }

  /// A piece is a file with a hole before `begin`. Holes add nothing to a digest but their size. After a piece that
  /// came short, because the file shrank, the later ones are left out.
  void grow(std::uint64_t begin, const format::ContentRecord& piece, std::span<const format::Extent> extents,
            format::ContentMark mark) {
    if (growing_.record.size != begin || piece.size <= begin) return;
    if (begin == 0) growing_.mark = mark;
    for (format::Extent extent : extents) {
      if (extent.end() <= begin) continue;
      format::require(extent.offset >= begin || extent.kind == format::ExtentKind::hole, "a piece starts too early");
      extent.length = extent.end() - std::max(extent.offset, begin);
      extent.offset = std::max(extent.offset, begin);
      growing_.extents.push_back(extent);
    }
    growing_.record.size = piece.size;
    growing_.record.hole_size += piece.hole_size - begin;
    growing_.shares += piece.digest - format::Digest::of_file(0, piece.size);
  }

  ContentId add_grown() {
    growing_.record.digest = format::Digest::of_file(growing_.shares, growing_.record.size);
    return assembly_.contents().add_unlisted(growing_.record, growing_.extents, growing_.mark);
  }

  /// The owner, the mode and the time are those of the file that was read.
  void finish_file(const std::string& path, const format::InodeRecord& as_read, ContentId content) {
    const NodeId id = tree_.find(top_, io::split_path(path));
    format::require(S_ISREG(tree_[id].mode) && S_ISREG(as_read.mode), "a shard has a file that its plan lacks");
    Node& node = tree_.edit(id);
    node.mode = as_read.mode;
    node.uid = as_read.uid;
    node.gid = as_read.gid;
    node.mtime = {as_read.seconds, as_read.nanoseconds};
    node.time_is_unreliable = growing_.has_changed;
    node.content = content;
    node.is_unreadable = false;
  }

  const ShardedPack& job_;
  const std::uint32_t token_;
  const ShardFolder folder_;
  const StoredPlan plan_;
  Assembly assembly_;
  Importer importer_;
  Tree& tree_;
  NodeId top_ = 0;
  Growing growing_;
};

}  // namespace
}  // namespace packing

ShardSummary pack_shard(const ShardedPack& job, std::uint32_t token, std::uint32_t number) {
  using namespace packing;
  const ShardFolder folder(job.folder, job.options.keys);
  const StoredPlan plan(folder, token);
  const std::string& name = plan.outline().shards.at(number).name;
  if (const auto there = folder.find(name); there && there->generation().label == kWholeLabel) return {true};

  const Settings settings = settings_for_shard(job.options);
  Assembly assembly(folder.create(name, Reading::all), nullptr, settings);
  Tree& tree = assembly.begin();
  ShardFiles files(tree, settings.selection, assembly.reporter());
  plan.for_each_item(number, [&](const ShardItem& item) { files.add(item); });
  DictionaryChooser& chooser = assembly.stages(tree.size(), false).stream.dictionaries();
  for (std::string& payload : plan.dictionaries()) chooser.share(std::move(payload));
  assembly.store_files(files.files(), [&](const PendingFile& file) { return files.open(file); });
  assembly.end({.label = std::string(assembly.reporter().problems() == 0 ? kWholeLabel : "")});
  return {false, assembly.commit().problems};
}

PackSummary join_shards(const ShardedPack& job, std::uint32_t token) {
  const std::optional<PackSummary> joined = packing::find_joined(job, token);
  return joined ? *joined : packing::Joiner(job, token).run();
}

void remove_shards(const ShardedPack& job) {
  using namespace packing;
  const ShardFolder folder(job.folder, job.options.keys);
  if (const std::optional<Archive> archive = folder.find(StoredPlan::kName)) {
    const Outline outline = StoredPlan(*archive).outline();
    std::vector<std::string> names = outline.stale;
    for (const Outline::Shard& shard : outline.shards) names.push_back(shard.name);
    names.emplace_back(kJoinedName);
    folder.remove(names);
  }
  folder.remove({{std::string(StoredPlan::kName)}});  // Last, because it is the list of the others.
}

}  // namespace vfarch
