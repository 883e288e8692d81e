// Opening an archive: find its end, choose a generation, and set up that generation's tables, which load their pages on
// demand. The generations that are opened from one reader share its file and its cache.

#include "read/reader.h"

#include <sys/stat.h>

#include <fmt/format.h>

#include "format/base/digest.h"
#include "io/commit_lock.h"
#include "read/container/fingerprints.h"
#include "read/fetching.h"
#include "read/file_digest.h"
#include "read/signed/signed_source.h"
#include "vfarch/tooling/machine.h"

namespace vfarch::read {
namespace {

/// Room for a dictionary and a few segments. With less, each read would load them again.
constexpr std::uint64_t kMinCacheSize = 4U << 20;

}  // namespace

/// What the open generations of one archive have in common.
struct Reader::Shared {
  Shared(std::unique_ptr<const ArchiveFile> opened, const ArchiveEnd& found, const OpenOptions& options,
         const ReaderTuning& chosen)
      : file(std::move(opened)),
        cache(std::max(options.cache_size, kMinCacheSize),
              chosen.own_huge_pages && options.cache_size >= kMinCacheForHugePages),
        end(found),
        history(*file, cache, found.trailer),
        tuning(chosen),
        read_ahead(options.read_ahead) {}

  const std::unique_ptr<const ArchiveFile> file;
  Cache cache;
  const ArchiveEnd end;
  const Generations history;
  const ReaderTuning tuning;
  const bool read_ahead;
};

std::shared_ptr<const Reader> Reader::open(std::unique_ptr<const ArchiveFile> file, const OpenOptions& options,
                                           const ReaderTuning& tuning) {
  ArchiveEnd end = find_end(*file);
  if (const SignedSource* const verified = signed_source_of(*file)) {
    // That ends at its trailer, and would hide a damaged tail from whoever opens it again.
    const format::Trailer signed_trailer = end.trailer;
    end = find_end(ArchiveFile(verified->unverified()));
    end.trailer = signed_trailer;
  }
  const std::string path = file->path();
  if (end.tail != Tail::none && options.warn && !(end.tail == Tail::unfinished && io::has_writer(path))) {
    options.warn(
        fmt::format("{}: the {} bytes after generation {} are {}; anything newer is not shown{}", path, end.tail_size,
                    end.trailer.generation,
                    end.tail == Tail::damaged ? "damaged" : "incomplete: a truncated copy or an unfinished append",
                    end.tail == Tail::damaged ? "; try 'vfarch repair'" : ""));
  }
  if (asks_for_trust(options.keys)) {
    auto verified = verify_newest(*file, end.trailer, options.keys);
    if (verified->size() < end.trailer.end() && options.warn) {
      options.warn(
          fmt::format("{}: the last {} bytes, such as an index, came after the trusted signature and are not used",
                      path, end.trailer.end() - verified->size()));
    }
    verified->announce_tables();
    end.trailer = verified->end().trailer;
    file = std::make_unique<const ArchiveFile>(std::move(verified));
  }
  try {
    announce_roots(*file, end.trailer);
    const auto shared = std::make_shared<Shared>(std::move(file), end, options, tuning);
    auto reader = std::make_shared<const Reader>(shared, shared->history.choose(options));
    announce_marks(reader->file(), end.trailer);
    return reader;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::unsupported) throw with_file(path, error);
    rethrow_naming(path, error);
  }
}

std::shared_ptr<const Reader> Reader::open_generation(std::uint32_t number) const {
  try {
    return std::make_shared<const Reader>(shared_, number);
  } catch (const Error& error) {
    throw error.facts().file.empty() && error.kind() != ErrorKind::remote ? with_file(file_.path(), error) : error;
  }
}

Reader::Reader(std::unique_ptr<const ArchiveFile> file, const ArchiveEnd& end, const OpenOptions& options,
               const ReaderTuning& tuning)
    : Reader(std::make_shared<Shared>(std::move(file), end, options, tuning), options.generation) {}

Reader::Reader(std::shared_ptr<Shared> shared, std::uint32_t generation)
    : shared_(std::move(shared)),
      file_(*shared_->file),
      cache_(shared_->cache),
      trailer_([&] {
        const format::Trailer chosen = trailer_of(generation != 0 ? generation : history().count());
        format::check_features(chosen);
        return chosen;
      }()),
      sections_(file_, cache_, format::SectionRecord::kSchema, trailer_.sections),
      store_(
          file_, cache_, shared_->tuning.kernel, [this](std::uint32_t number) { return find_dictionary(number); },
          shared_->tuning.cache_codewords),
      stream_(file_, cache_, trailer_, store_, shared_->read_ahead),
      catalog_(file_, cache_, trailer_),
      generation_(describe(trailer_.generation, catalog_.root)) {}

const ArchiveEnd& Reader::end() const { return shared_->end; }
const Generations& Reader::history() const { return shared_->history; }

format::SectionRef Reader::find_dictionary(std::uint32_t number) const {
  const format::SectionRef ref = find_section(sections_, format::kDictionarySection, number);
  format::require(static_cast<bool>(ref), "a segment's dictionary is missing");
  return ref;
}

format::InodeRecord Reader::inode(CatalogCursor& cursor, InodeNumber number) const {
  const std::optional<format::InodeRecord> record = cursor.find_inode(number);
  if (!record) throw Error(ErrorKind::not_found, fmt::format("{}: has no inode {}", file_.path(), number));
  return *record;
}

format::ContentRecord Reader::content_of(InodeNumber inode) const {
  CatalogCursor cursor(catalog_);
  const format::InodeRecord record = this->inode(cursor, inode);
  if (!S_ISREG(record.mode)) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: inode {} is not a regular file", file_.path(), inode));
  }
  return cursor.content(record.detail);
}

void verify_digest(const Archive& archive, InodeNumber inode, std::uint64_t shares) {
  const Reader& reader = Reader::of(archive);
  reader.naming_errors([&] {
    const format::ContentRecord content = reader.content_of(inode);
    format::require(format::Digest::of_file(shares, content.size) == content.digest,
                    "a file's bytes do not match the digest that was taken when it was packed");
  });
}

void verify_extents(const Archive& archive, InodeNumber inode) {
  const Reader& reader = Reader::of(archive);
  reader.naming_errors([&] { extents_of(reader.catalog(), reader.content_of(inode)); });
}

}  // namespace vfarch::read
