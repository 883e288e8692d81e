#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

#include "io/file.h"
#include "vfarch/archive.h"

namespace vfarch::bench {

io::Descriptor open_to_read(const std::string& path);

/// A file that reads are compared with.
class Original {
 public:
  explicit Original(std::string path) : path_(std::move(path)), descriptor_(open_to_read(path_)) {}

  /// Short at the end of the file.
  std::string read(std::uint64_t offset, std::size_t length) const;

  /// Throws unless the file has these bytes at `offset`.
  void require(std::uint64_t offset, std::string_view bytes) const;

 private:
  std::string path_;
  io::Descriptor descriptor_;
};

struct Place {
  std::size_t file;
  std::uint64_t offset;
};

/// The plain files that an archive was packed from, in the order of a walk, without the empty ones.
class Corpus {
 public:
  Corpus(const Archive& archive, const std::string& directory);

  /// Of all files together.
  std::uint64_t size() const { return size_; }

  /// The same files in an archive, by Place::file.
  std::vector<File> open_files(const Archive& archive) const;

  /// Each place where `length` bytes lie within one file is equally likely.
  std::vector<Place> random_places(std::size_t count, std::size_t length, std::mt19937_64& random) const;

  /// Up to `length` bytes from `offset` in the files laid end to end.
  std::string read(std::uint64_t offset, std::size_t length) const;

  Original original(std::size_t file) const { return Original(members_[file].path); }

 private:
  struct Member {
    std::string path;
    InodeNumber inode;
    std::uint64_t start;
    std::uint64_t size;
  };

  std::vector<Member> members_;
  std::uint64_t size_ = 0;
};

}  // namespace vfarch::bench
