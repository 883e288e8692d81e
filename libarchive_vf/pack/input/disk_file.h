#pragma once

#include <sys/stat.h>

#include <optional>

#include "io/file.h"
#include "pack/input/input_file.h"
#include "pack/plan/reporter.h"

namespace vfarch::packing {

/// open(2) for a path of any length. The descriptor is empty, and errno set, on failure.
io::Descriptor open_any_length(const std::string& path, int flags);

/// A regular file on disk, which may change while it is packed. Failures go to Reporter::problem() and are not thrown,
/// so the pack goes on.
class DiskFile : public InputFile {
 public:
  /// The file's node is in `tree`, which only finish() touches.
  DiskFile(const PendingFile& file, std::string disk_path, bool follows_link, Tree& tree, Reporter& reporter);

  /// Makes it a piece of a file that was listed with `whole_size`: the PendingFile's size in bytes, from `begin` on.
  /// It is read with a hole in place of what comes before, so that its bytes keep their offsets.
  void narrow(std::uint64_t begin, std::uint64_t whole_size);

  std::uint64_t data_size() override;
  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override;
  Portion next(std::span<char> buffer) override;
  bool preload(std::span<char> room) override;
  void finish() override;

 private:
  /// The first stretch of data at or after `offset`, as [begin, end). Both are the size if there is none.
  std::pair<std::uint64_t, std::uint64_t> next_data(std::uint64_t offset) const;

  /// For a file that claims to be empty, as those in /proc do.
  std::size_t read_unsized(std::span<char> buffer);

  /// Takes the status again, to see whether the file changed while it was read, and closes it.
  void close();

  std::uint64_t size() const { return std::min<std::uint64_t>(status_.st_size, end_); }

  const PendingFile& file_;
  std::string path_;
  Tree& tree_;
  Reporter& reporter_;
  std::uint64_t listed_size_;
  std::uint64_t begin_ = 0;
  std::uint64_t end_ = UINT64_MAX;
  io::Descriptor descriptor_;
  struct stat status_ {};
  struct stat final_status_ {};
  std::string_view preloaded_;  ///< What next() has still to give out.
  std::optional<std::string> failure_;
  std::uint64_t position_ = 0;
  std::uint64_t data_end_ = 0;
  bool has_holes_ = false;
  bool ended_early_ = false;
};

}  // namespace vfarch::packing
