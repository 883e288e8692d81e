#pragma once

#include <sys/types.h>

#include <memory>

#include "tree/content_source.h"
#include "tree/tar/zip_directory.h"

namespace vfarch::tree {

/// Reads the members of a zip whose method libarchive lacks, through `unzip` or `7z`. One run of the program prints all
/// members end to end, in the directory's order. So it needs no names, which each program decodes in its own way.
/// The sizes in the directory tell the members apart, and each is verified by its checksum. Methods throw Error.
class UnzipProgram : public ContentSource {
 public:
  /// Both must outlive it.
  UnzipProgram(const SeekableFile& file, const ZipDirectory& directory) : file_(file), directory_(directory) {}
  UnzipProgram(const UnzipProgram&) = delete;
  UnzipProgram& operator=(const UnzipProgram&) = delete;
  ~UnzipProgram() override { stop(); }

  /// Whether the member is Deflate64, or has one of the two methods of the first zips.
  static bool is_needed_for(const ZipEntry& entry);

  /// Makes next() give this entry of the directory. `path` is for messages.
  void choose(const ZipEntry& entry, std::string path);

  Portion next(std::span<char> buffer) override;

 private:
  void start();
  void stop();

  /// Takes the output up to the chosen member, and starts the program if need be.
  void advance();

  [[noreturn]] void fail() const;

  const SeekableFile& file_;
  const ZipDirectory& directory_;
  std::string_view program_;
  pid_t process_ = 0;
  io::Descriptor pipe_;
  std::unique_ptr<io::BlockStream> output_;
  const ZipEntry* upcoming_ = nullptr;  ///< The first that the output has not begun.
  const ZipEntry* chosen_ = nullptr;
  std::string path_;
  std::uint64_t left_ = 0;
  std::uint32_t checksum_ = 0;
};

}  // namespace vfarch::tree
