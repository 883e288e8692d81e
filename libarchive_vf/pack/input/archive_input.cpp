#include "pack/input/archive_input.h"

#include <fmt/format.h>

#include "format/base/digest.h"
#include "pack/catalog/catalog_loader.h"
#include "pack/plan/pack_plan.h"
#include "read/catalog/tree_walk.h"
#include "vfarch/tooling/open.h"

namespace vfarch::packing {
namespace {

class ArchivedFile : public InputFile {
 public:
  ArchivedFile(const read::Reader& reader, const PendingFile& file)
      : reader_(reader),
        name_(fmt::format("{}: {}", reader.file().path(), file.path)),
        content_(read::CatalogCursor(reader.catalog()).content(file.origin)) {}

  std::uint64_t data_size() override { return content_.size - content_.hole_size; }

  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override {
    return {buffer.data(), read_from(offset, buffer).data};
  }

  Portion next(std::span<char> buffer) override {
    const Portion piece = read_from(position_, buffer);
    position_ += piece.hole + piece.data;
    digest_.add_zeros(piece.hole);
    digest_.add({buffer.data(), piece.data});
    return piece;
  }

  void finish() override {
    if (format::Digest::of_file(digest_.share(), position_) == content_.digest) return;
    throw Error(ErrorKind::damaged, name_ + ": its bytes do not match the digest that was taken when it was packed");
  }

 private:
  Portion read_from(std::uint64_t offset, std::span<char> buffer) const try {
    Portion piece;
    if (offset >= content_.size) return piece;
    read::ExtentCursor cursor(reader_.catalog(), content_, offset);
    do {
      const format::Extent& extent = cursor.extent();
      if (extent.kind == format::ExtentKind::hole) {
        if (piece.data != 0) break;
        piece.hole += extent.end() - offset;
      } else {
        const std::size_t size = std::min<std::uint64_t>(buffer.size() - piece.data, extent.end() - offset);
        reader_.stream().read(extent, offset - extent.offset, buffer.subspan(piece.data, size));
        piece.data += size;
      }
      offset = extent.end();
    } while (piece.data < buffer.size() && cursor.next());
    return piece;
  } catch (const Error& error) {
    read::rethrow_naming(name_, error);
  }

  const read::Reader& reader_;
  std::string name_;
  format::ContentRecord content_;
  format::Digest digest_;
  std::uint64_t position_ = 0;
};

/// A compact segment is read fast only if the cache has room for its text, which the memory plan does not allow for.
Archive open_input(const ArchiveInput& input, const PackOptions& options) {
  constexpr std::uint64_t kCompactCache = 128U << 20;
  Archive archive =
      Archive::open(input.path, {.generation = input.generation, .cache_size = kReadBackCache, .warn = options.warn});
  const bool is_compact = (read::Reader::of(archive).trailer().required_features & format::kCompactFeature) != 0;
  if (!is_compact || options.memory != 0 || input.reuse) return archive;
  return open_again(archive, {.generation = input.generation, .cache_size = kCompactCache});
}

}  // namespace

ArchiveSource::ArchiveSource(const ArchiveInput& input, const PackOptions& options, SpillPool& pool)
    : excludes_(options.excludes),
      pool_(pool),
      last_archive_(open_input(input, options)),
      archive_(last_archive_),
      last_(generation().number),
      stored_(pool),
      sharers_(pool) {
  const std::uint32_t count = input.generation != 0 ? 1 : input.keep_last != 0 ? input.keep_last : last_;
  generation_ = last_ - std::min(count, last_);
}

bool ArchiveSource::next_generation() {
  if (is_last()) return false;
  archive_ = ++generation_ == last_
                 ? last_archive_
                 : open_again(archive_, {.generation = generation_, .cache_size = last_reader().cache().budget()});
  return true;
}

PendingFiles ArchiveSource::load(Tree& tree, NodeId top) {
  const read::Reader& reader = read::Reader::of(archive_);
  read::CatalogCursor cursor(reader.catalog());
  PendingFiles files(pool_);
  const auto visit = [&](NodeId file, const std::string& path, const format::InodeRecord& record) {
    if (record.detail == 0) return;
    if (stored_[record.detail].is_listed) return sharers_.push_back({file, record.detail});
    stored_.set(record.detail, {true, record.mark});
    files.push_back({file, cursor.content(record.detail).size, record.detail}, path);
  };
  reader.naming_errors([&] {
    load_catalog(reader.catalog(), tree, top, {[&](const std::string& path) { return !excludes_.match(path); }, visit});
  });
  return files;
}

UsedRanges ArchiveSource::used_ranges() const {
  const read::Reader& reader = last_reader();
  UsedRanges used;
  SpillMap<std::uint64_t, bool> is_seen(pool_);
  for (std::uint64_t number = generation_; number <= last_; ++number) {
    const read::Catalog catalog(reader.file(), reader.cache(), reader.trailer_of(static_cast<std::uint32_t>(number)));
    format::require(catalog.stream_size <= reader.stream().size(),
                    "an earlier generation has more content than a later");
    read::TreeWalk walk(catalog);
    walk.walk("", *walk.cursor().find_inode(kRootInode),
              [&](const std::string& path, const format::InodeRecord& inode) {
                if (!path.empty() && excludes_.match(path)) return false;
                if (!S_ISREG(inode.mode) || is_seen[inode.detail]) return true;
                is_seen.set(inode.detail, true);
                used.add(read::extents_of(catalog, walk.cursor().content(inode.detail)));
                return true;
              });
  }
  return used;
}

void ArchiveSource::add_copied(const PendingFiles& files, const StreamMoves& moves, Tree& tree,
                               ContentStore& contents) const {
  const read::Reader& reader = read::Reader::of(archive_);
  reader.naming_errors([&] {
    read::CatalogCursor cursor(reader.catalog());
    for (std::size_t i = 0; i < files.size(); ++i) {
      const FileFacts file = files.value(i);
      const format::ContentRecord content = cursor.content(file.origin);
      const ContentId id = contents.add_unlisted(content, moves.moved(read::extents_of(reader.catalog(), content)),
                                                 stored_[file.origin].mark);
      tree.edit(file.node).content = id;
    }
  });
}

std::unique_ptr<InputFile> ArchiveSource::open(const PendingFile& file) const {
  return std::make_unique<ArchivedFile>(read::Reader::of(archive_), file);
}

void ArchiveSource::share_contents(const PendingFiles& files, Tree& tree) {
  for (std::size_t i = 0; i < files.size(); ++i) {
    const FileFacts file = files.value(i);
    stored_.set(file.origin, {.is_listed = true, .id = tree[file.node].content});
  }
  for (std::size_t i = 0; i < sharers_.size(); ++i) {
    const Sharer sharer = sharers_[i];
    const ContentId id = stored_[sharer.content].id;
    tree.edit(sharer.node).content = id;
  }
  sharers_.truncate(0);
}

}  // namespace vfarch::packing
