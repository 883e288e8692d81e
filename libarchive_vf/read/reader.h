#pragma once

#include <memory>

#include "read/catalog/catalog.h"
#include "read/container/trailers.h"
#include "read/content/content_stream.h"
#include "read/generations.h"
#include "vfarch/archive.h"

/// The opaque base class by which the public Archive holds its Reader. The public header cannot name the Reader,
/// because a namespace `vfarch::read` there would clash with read(2) in users' code.
class vfarch::ArchiveState {
 public:
  static const auto& state_of(const File& file) { return *file.state_; }

 protected:
  static const std::shared_ptr<const ArchiveState>& state_of(const Archive& archive) { return archive.state_; }
  static Archive wrap(std::shared_ptr<const ArchiveState> state) { return Archive(std::move(state)); }
};

namespace vfarch::read {

/// The choices that OpenOptions leaves to the library.
struct ReaderTuning {
  format::Kernel kernel = format::default_kernel();
  bool cache_codewords =
      true;                    ///< Keep the bodies of segments that are read again and again, and not only their heads.
  bool own_huge_pages = true;  ///< A large cache maps huge pages for itself, in place of using the heap.
};

/// The implementation of an Archive, which the rest of the library uses directly. Thread-safe. Errors about damage come
/// without the file's name: naming_errors() adds it.
class Reader : public ArchiveState {
 public:
  static std::shared_ptr<const Reader> open(std::unique_ptr<const ArchiveFile> file, const OpenOptions& options,
                                            const ReaderTuning& tuning = {});

  static const Reader& of(const Archive& archive) { return static_cast<const Reader&>(*state_of(archive)); }
  static Archive archive(std::shared_ptr<const Reader> reader) { return wrap(std::move(reader)); }

  /// Another generation of the same bytes, which shares this one's cache.
  std::shared_ptr<const Reader> open_generation(std::uint32_t number) const;

  /// For a caller that has found the trailer to take for the last.
  Reader(std::unique_ptr<const ArchiveFile> file, const ArchiveEnd& end, const OpenOptions& options,
         const ReaderTuning& tuning = {});

  /// For open() and open_generation() alone. 0 is the newest.
  struct Shared;
  Reader(std::shared_ptr<Shared> shared, std::uint32_t generation);

  const ArchiveFile& file() const { return file_; }
  Cache& cache() const { return cache_; }

  /// The last valid trailer, whichever generation is open.
  const ArchiveEnd& end() const;
  const Generations& history() const;

  /// The open generation's.
  const format::Trailer& trailer() const { return trailer_; }
  const Generation& generation() const { return generation_; }
  const Table& sections() const { return sections_; }
  const SegmentStore& store() const { return store_; }
  const ContentStream& stream() const { return stream_; }
  const Catalog& catalog() const { return catalog_; }

  /// The last trailer of a generation.
  format::Trailer trailer_of(std::uint32_t generation) const { return history().trailer(generation); }
  std::vector<Generation> generations() const { return history().list(1, history().count()); }

  /// The content record of a regular file. Two inodes of one archive, in any generations, have equal bytes if their
  /// contents have the same number.
  format::ContentRecord content_of(InodeNumber inode) const;

  /// The record, or a not_found Error. Its texts last as long as `cursor` stays where it is.
  format::InodeRecord inode(CatalogCursor& cursor, InodeNumber number) const;

  template <class Work>
  decltype(auto) naming_errors(const Work& work) const {
    try {
      return work();
    } catch (const Error& error) {
      rethrow_naming(file_.path(), error);
    }
  }

 private:
  format::SectionRef find_dictionary(std::uint32_t number) const;

  std::shared_ptr<Shared> shared_;  ///< It owns the next two, and outlives all that refers to them.
  const ArchiveFile& file_;
  Cache& cache_;
  format::Trailer trailer_;
  Table sections_;
  SegmentStore store_;
  ContentStream stream_;
  Catalog catalog_;
  Generation generation_;
};

}  // namespace vfarch::read
