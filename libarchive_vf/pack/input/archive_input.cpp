#include "pack/input/archive_input.h"

#include <fmt/format.h>

#include "format/digest.h"
#include "pack/catalog/catalog_io.h"
#include "pack/plan/pack_plan.h"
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
  if (!is_compact || options.memory != 0) return archive;
  return open_again(archive, {.generation = input.generation, .cache_size = kCompactCache});
}

}  // namespace

ArchiveSource::ArchiveSource(const ArchiveInput& input, const PackOptions& options)
    : excludes_(options.excludes), archive_(open_input(input, options)), last_(generation().number) {
  const std::uint32_t count = input.generation != 0 ? 1 : input.keep_last != 0 ? input.keep_last : last_;
  generation_ = last_ - std::min(count, last_);
}

bool ArchiveSource::next_generation() {
  if (is_last()) return false;
  if (++generation_ != generation().number) {
    archive_ =
        open_again(archive_, {.generation = generation_, .cache_size = read::Reader::of(archive_).cache().budget()});
  }
  return true;
}

std::vector<PendingFile> ArchiveSource::load(Tree& tree, Node& top) {
  const read::Reader& reader = read::Reader::of(archive_);
  read::CatalogCursor cursor(reader.catalog());
  std::vector<PendingFile> files;
  const auto visit = [&](Node& file, const std::string& path, std::uint64_t content) {
    if (content == 0) return;
    if (stored_.try_emplace(content).second) {
      files.push_back({&file, path, cursor.content(content).size, content});
    } else {
      sharing_.emplace_back(&file, content);
    }
  };
  reader.naming_errors([&] {
    load_catalog(
        reader.catalog(), tree, top, false, [&](const std::string& path) { return !excludes_.match(path); }, visit);
  });
  return files;
}

std::unique_ptr<InputFile> ArchiveSource::open(const PendingFile& file) const {
  return std::make_unique<ArchivedFile>(read::Reader::of(archive_), file);
}

void ArchiveSource::share_contents(std::span<const PendingFile> files) {
  for (const PendingFile& file : files) stored_[file.origin] = file.node->content;
  for (const auto& [node, content] : std::exchange(sharing_, {})) node->content = stored_[content];
}

}  // namespace vfarch::packing
