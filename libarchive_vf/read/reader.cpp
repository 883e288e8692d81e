#include "read/reader.h"

#include <sys/stat.h>

#include <fmt/format.h>

#include "format/base/digest.h"
#include "io/commit_lock.h"
#include "read/fetching.h"
#include "read/file_digest.h"
#include "vfarch/tooling/machine.h"

namespace vfarch::read {
namespace {

/// Room for a dictionary and a few segments. With less, each read would load them again.
constexpr std::uint64_t kMinCacheSize = 4U << 20;

Generation describe(std::uint32_t number, const format::CatalogRoot& root) {
  return {.number = number,
          .label = root.label,
          .date = root.date,
          .inodes = root.inode_count,
          .size = root.size,
          .data_size = root.data_size,
          .has_attributes = root.has_attributes};
}

}  // namespace

std::shared_ptr<const Reader> Reader::open(std::unique_ptr<const ArchiveFile> file, const OpenOptions& options,
                                           const ReaderTuning& tuning) {
  const ArchiveEnd end = find_end(*file);
  const std::string path = file->path();
  if (end.tail != Tail::none && options.warn && !(end.tail == Tail::unfinished && io::has_writer(path))) {
    options.warn(
        fmt::format("{}: the {} bytes after generation {} are {}; anything newer is not shown{}", path,
                    file->size() - end.trailer.end(), end.trailer.generation,
                    end.tail == Tail::damaged ? "damaged" : "incomplete: a truncated copy or an unfinished append",
                    end.tail == Tail::damaged ? "; try 'vfarch repair'" : ""));
  }
  try {
    const bool is_remote = file->source()->is_remote();
    if (is_remote) fetch_roots(*file, end.trailer);
    auto reader = std::make_shared<const Reader>(std::move(file), end, options, tuning);
    if (is_remote) fetch_tables(*reader);
    return reader;
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::unsupported) throw Error(error.kind(), fmt::format("{}: {}", path, error.what()));
    rethrow_naming(path, error);
  }
}

Reader::Reader(std::unique_ptr<const ArchiveFile> file, const ArchiveEnd& end, const OpenOptions& options,
               const ReaderTuning& tuning)
    : file_(std::move(file)),
      cache_(std::max(options.cache_size, kMinCacheSize),
             tuning.own_huge_pages && options.cache_size >= kMinCacheForHugePages),
      end_(end),
      trailer_([&] {
        const format::Trailer chosen =
            trailer_of(options.generation != 0 ? options.generation : end.trailer.generation);
        format::check_features(chosen);
        return chosen;
      }()),
      sections_(*file_, cache_, format::SectionRecord::kSchema, trailer_.sections),
      store_(
          *file_, cache_, tuning.kernel, [this](std::uint32_t number) { return find_dictionary(number); },
          tuning.cache_codewords),
      stream_(*file_, cache_, trailer_, store_, options.read_ahead),
      catalog_(*file_, cache_, trailer_),
      generation_(describe(trailer_.generation, catalog_.root)) {}

format::Trailer Reader::trailer_of(std::uint32_t generation) const {
  const format::Trailer& last = end_.trailer;
  if (generation == last.generation) return last;
  if (generation > last.generation) {
    throw Error(ErrorKind::not_found,
                fmt::format("{}: has no generation {}; its newest is {}", file_->path(), generation, last.generation));
  }
  const Table sections(*file_, cache_, format::SectionRecord::kSchema, last.sections);
  const format::SectionRef ref = find_section(sections, format::kTrailerSection, generation);
  format::require(ref.size == format::kTrailerPayloadSize, "an earlier generation is missing");
  const format::Trailer trailer = read_trailer(*file_, ref.offset);
  format::require(trailer.generation == generation, "an earlier generation is missing");
  return trailer;
}

std::vector<Generation> Reader::generations() const {
  std::vector<Generation> all;
  while (all.size() < end_.trailer.generation) {
    const format::Trailer trailer = trailer_of(static_cast<std::uint32_t>(all.size() + 1));
    all.push_back(describe(trailer.generation, Catalog(*file_, cache_, trailer).root));
  }
  return all;
}

format::SectionRef Reader::find_dictionary(std::uint32_t number) const {
  const format::SectionRef ref = find_section(sections_, format::kDictionarySection, number);
  format::require(static_cast<bool>(ref), "a segment's dictionary is missing");
  return ref;
}

format::InodeRecord Reader::inode(CatalogCursor& cursor, InodeNumber number) const {
  const std::optional<format::InodeRecord> record = cursor.find_inode(number);
  if (!record) throw Error(ErrorKind::not_found, fmt::format("{}: has no inode {}", file_->path(), number));
  return *record;
}

format::ContentRecord Reader::content_of(InodeNumber inode) const {
  CatalogCursor cursor(catalog_);
  const format::InodeRecord record = this->inode(cursor, inode);
  if (!S_ISREG(record.mode)) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: inode {} is not a regular file", file_->path(), inode));
  }
  return cursor.content(record.detail);
}

format::SectionRef find_section(const Table& sections, format::SectionType type, std::uint64_t identity) {
  Cursor cursor(sections);
  if (!cursor.find(format::SectionRecord::key(type, identity))) return {};
  return cursor.record<format::SectionRecord>().ref;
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
