#include "support/corpus.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include <fmt/format.h>

namespace vfarch::bench {

io::Descriptor open_to_read(const std::string& path) {
  io::Descriptor descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!descriptor) io::fail(path, "open");
  return descriptor;
}

std::string Original::read(std::uint64_t offset, std::size_t length) const {
  std::string bytes(length, '\0');
  bytes.resize(io::read_at(descriptor_.get(), offset, bytes, path_));
  return bytes;
}

void Original::require(std::uint64_t offset, std::string_view bytes) const {
  if (read(offset, bytes.size()) == bytes) return;
  throw std::runtime_error(
      fmt::format("{}: the {} bytes that were read at offset {} are not this file's", path_, bytes.size(), offset));
}

Corpus::Corpus(const Archive& archive, const std::string& directory) {
  archive.walk("", [&](const std::string& path, const Stat& stat) {
    if (S_ISREG(stat.mode) && stat.size > 0) {
      members_.push_back({fmt::format("{}/{}", directory, path), stat.inode, size_, stat.size});
      size_ += stat.size;
    }
    return true;
  });
  if (members_.empty()) throw std::runtime_error(fmt::format("the archive of {} holds no data", directory));
}

std::vector<File> Corpus::open_files(const Archive& archive) const {
  std::vector<File> files;
  files.reserve(members_.size());
  for (const Member& member : members_) files.push_back(archive.open_file(member.inode));
  return files;
}

std::vector<Place> Corpus::random_places(std::size_t count, std::size_t length, std::mt19937_64& random) const {
  std::vector<std::uint64_t> before{0};  // The number of places in the files before each.
  for (const Member& member : members_) {
    before.push_back(before.back() + (member.size >= length ? member.size - length + 1 : 0));
  }
  if (before.back() == 0) throw std::runtime_error(fmt::format("no file of the corpus has {} bytes", length));
  std::vector<Place> places(count);
  for (Place& place : places) {
    const std::uint64_t number = random() % before.back();
    place.file = std::ranges::upper_bound(before, number) - before.begin() - 1;
    place.offset = number - before[place.file];
  }
  return places;
}

std::string Corpus::read(std::uint64_t offset, std::size_t length) const {
  std::string bytes;
  auto member = std::ranges::upper_bound(members_, offset, {}, &Member::start) - 1;
  for (; member != members_.end() && bytes.size() < length; ++member) {
    bytes += Original(member->path).read(offset - std::min(offset, member->start), length - bytes.size());
  }
  return bytes;
}

}  // namespace vfarch::bench
