#include "support/archives.h"

#include <sys/stat.h>

#include <filesystem>

#include "read/reader.h"

namespace vfarch::test {

std::string pack_files(const TempDir& dir, const Files& files, const PackOptions& options, const std::string& archive) {
  std::filesystem::remove_all(dir / "source");
  std::filesystem::create_directory(dir / "source");
  for (const auto& [path, bytes] : files) write_file(dir / ("source/" + path), bytes);
  // Files are written faster than their times tick, so an append must not trust those.
  PackOptions reading_all = options;
  reading_all.checksum = true;
  pack(PathsInput{{dir / "source"}}, dir / archive, reading_all);
  return dir / archive;
}

Archive open_with(const std::string& path, format::Kernel kernel, bool cache_codewords) {
  return read::Reader::archive(
      read::Reader::open(std::make_unique<read::ArchiveFile>(path), {}, {kernel, cache_codewords}));
}

std::string read_range(const File& file, std::uint64_t offset, std::size_t length) {
  // Exactly as large as asked for, so that a sanitizer sees a write past its end.
  const auto buffer = std::make_unique<char[]>(length);
  return {buffer.get(), file.read(offset, {buffer.get(), length})};
}

Files read_files(const Archive& archive) {
  Files files;
  archive.walk("", [&](const std::string& path, const Stat& stat) {
    if (S_ISREG(stat.mode)) files[path] = read_range(archive.open_file(stat.inode), 0, stat.size);
    return true;
  });
  return files;
}

}  // namespace vfarch::test
