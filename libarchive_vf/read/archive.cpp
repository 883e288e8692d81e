// The public Archive, but for its files' bytes (file.cpp). Each method looks up records with a cursor of its own, so
// threads share nothing but the cache, and names the archive in what it throws.

#include "vfarch/archive.h"

#include <sys/stat.h>

#include <cerrno>
#include <deque>

#include <fmt/format.h>

#include "io/path.h"
#include "io/remote_module.h"
#include "read/catalog/tree_walk.h"
#include "read/fetching.h"
#include "read/layers.h"
#include "read/reader.h"
#include "vfarch/tooling/open.h"

namespace vfarch {
namespace {

using read::CatalogCursor;
using read::Reader;

/// Calls `use(cursor, record)`, and names the archive in its errors.
template <class Use>
auto with_inode(const Reader& reader, InodeNumber number, const Use& use) {
  return reader.naming_errors([&] {
    CatalogCursor cursor(reader.catalog());
    return use(cursor, reader.inode(cursor, number));
  });
}

void expect_type(const Reader& reader, const format::InodeRecord& inode, std::uint32_t type, std::string_view name) {
  if ((inode.mode & S_IFMT) == type) return;
  throw Error(ErrorKind::invalid_argument,
              fmt::format("{}: inode {} is not {}", reader.file().path(), inode.number, name));
}

/// Of the cache's budget, a URL's fetched bytes take a quarter, but enough for a few requests. They take up to half if
/// then no byte is fetched twice.
std::shared_ptr<const Reader> open_reader(const std::string& path, OpenOptions options,
                                          const read::ReaderTuning& tuning, std::uint64_t tail_size = io::kTailSize) {
  constexpr std::uint64_t kLeastForFetching = 8U << 20;
  const io::SourceOptions fetching{.memory = std::max(options.cache_size / 4, kLeastForFetching),
                                   .tail_size = tail_size,
                                   .warn = options.warn,
                                   .memory_for_all = options.cache_size / 2};
  auto file = read::open_layers(io::open_source(path, fetching), options);
  options.cache_size -= std::min(options.cache_size, file->source()->traits().memory);
  return Reader::open(std::move(file), options, tuning);
}

}  // namespace

Archive::Archive(std::shared_ptr<const ArchiveState> state) : state_(std::move(state)) {}

Archive Archive::open(const std::string& path, const OpenOptions& options) {
  return Archive(read::with_tables(open_reader(path, options, {})));
}

Archive open_sparingly(const std::string& path, const OpenOptions& options) {
  return Reader::archive(open_reader(path, options, {}, io::kLeastTailSize));
}

Archive open_behind_cache(const std::string& path, const OpenOptions& options) {
  return Reader::archive(
      read::with_tables(open_reader(path, options, {.cache_codewords = false, .own_huge_pages = false})));
}

Archive open_again(const Archive& archive, const OpenOptions& options) {
  const auto& source = Reader::of(archive).file().source();
  return Reader::archive(read::with_tables(Reader::open(std::make_unique<const read::ArchiveFile>(source), options)));
}

Archive open_generation(const Archive& archive, std::uint32_t number) {
  return Reader::archive(Reader::of(archive).open_generation(number));
}

std::uint32_t find_generation(const Archive& archive, const OpenOptions& options) {
  const Reader& reader = Reader::of(archive);
  return reader.naming_errors([&] { return reader.history().choose(options); });
}

const Generation& Archive::generation() const { return Reader::of(*this).generation(); }

std::vector<Generation> Archive::generations() const {
  const Reader& reader = Reader::of(*this);
  return reader.naming_errors([&] { return reader.generations(); });
}

Stat Archive::stat(InodeNumber inode) const {
  return with_inode(Reader::of(*this), inode,
                    [](CatalogCursor& cursor, const auto& record) { return cursor.stat(record); });
}

std::optional<Stat> Archive::lookup(InodeNumber directory, std::string_view name) const {
  return with_inode(Reader::of(*this), directory,
                    [&](CatalogCursor& cursor, const auto& record) -> std::optional<Stat> {
                      expect_type(Reader::of(*this), record, S_IFDIR, "a directory");
                      if (name == ".") return cursor.stat(record);
                      if (name != "..") return cursor.lookup(directory, name);
                      const std::optional<format::InodeRecord> parent = cursor.find_inode(record.detail);
                      format::require(parent && S_ISDIR(parent->mode), "a directory's parent is missing");
                      return cursor.stat(*parent);
                    });
}

Stat Archive::resolve(std::string_view path, bool follow) const {
  const auto missing = [&](int number, std::string_view cause) {
    return Error(ErrorKind::not_found,
                 {Reader::of(*this).file().path(), std::string(path), std::string(cause), number});
  };
  std::deque<std::string> names;
  const auto prepend = [&](std::string_view more) {
    const std::vector<std::string_view> parts = io::split_path(more);
    names.insert(names.begin(), parts.begin(), parts.end());
  };
  prepend(path);
  Stat current = stat(kRootInode);
  for (int links = 0; !names.empty();) {
    if (!S_ISDIR(current.mode)) throw missing(ENOTDIR, "a part of the path is not a directory");
    const std::optional<Stat> found = lookup(current.inode, names.front());
    if (!found)
      throw missing(ENOENT, links == 0 ? "no such file or directory in the archive"
                                       : "a symbolic link leads to nothing in the archive");
    names.pop_front();
    if (!S_ISLNK(found->mode) || (names.empty() && !follow)) {
      current = *found;
      continue;
    }
    if (++links > read::kMaxLinksFollowed) throw missing(ELOOP, "too many levels of symbolic links");
    const std::string target = link_target(found->inode);
    if (target.starts_with('/')) current = stat(kRootInode);
    prepend(target);
  }
  return current;
}

void Archive::list(InodeNumber directory, const EntryVisitor& visit, std::uint64_t skip) const {
  with_inode(Reader::of(*this), directory, [&](CatalogCursor& cursor, const auto& record) {
    expect_type(Reader::of(*this), record, S_IFDIR, "a directory");
    cursor.list(directory, skip,
                [&](std::string_view name, const auto& inode) { return visit(name, cursor.stat(inode)); });
  });
}

void Archive::walk(std::string_view path, const PathVisitor& visit) const {
  const Reader& reader = Reader::of(*this);
  const InodeNumber top = resolve(path, false).inode;
  reader.naming_errors([&] {
    read::TreeWalk tree(reader.catalog());
    tree.walk(path, reader.inode(tree.cursor(), top), [&](const std::string& found, const format::InodeRecord& inode) {
      return visit(found, tree.cursor().stat(inode));
    });
  });
}

std::string Archive::link_target(InodeNumber inode) const {
  return with_inode(Reader::of(*this), inode, [&](CatalogCursor&, const auto& record) {
    expect_type(Reader::of(*this), record, S_IFLNK, "a symbolic link");
    return std::string(record.text);
  });
}

std::vector<Attribute> Archive::attributes(InodeNumber inode) const {
  return with_inode(Reader::of(*this), inode, [](CatalogCursor&, const auto& record) {
    std::vector<Attribute> attributes;
    for (const auto& [name, value] : format::decode_attributes(record.attributes)) {
      attributes.push_back({std::string(name), std::string(value)});
    }
    return attributes;
  });
}

OwnerNames Archive::owner_names(InodeNumber inode) const {
  return with_inode(Reader::of(*this), inode, [](CatalogCursor&, const auto& record) {
    return OwnerNames{std::string(record.user), std::string(record.group)};
  });
}

}  // namespace vfarch
