#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "io/file.h"
#include "read/container/archive_file.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {

class SpoolUpload;
class StreamUpload;

/// How the name of a file starts while it is written, where it cannot be without one.
inline constexpr std::string_view kTemporaryPrefix = ".vfpack-";

/// Whether a writer reads its own bytes back. If not, what goes to a pipe or a URL needs no temporary copy.
enum class Reading { all, none };

/// Where an archive's bytes go, front to back. Unless commit() is reached, nothing has changed when it is destroyed.
class Output {
 public:
  /// A file that has no name until commit(), so not even a kill leaves anything behind. "-" is standard output.
  /// A file that it is to replace is locked against other writers, and passes on its owner and mode.
  /// An s3:// URL is uploaded as it is written, so neither resume_at() nor patch() may be called for one.
  static std::unique_ptr<Output> create(const std::string& path, bool overwrite, Reading reading = Reading::all);

  /// The same for a file that several may write at once, all with the same meaning. The last to commit wins.
  static std::unique_ptr<Output> create_unlocked(const std::string& path, Reading reading);

  /// An existing archive, locked against other writers. Call resume_at() before writing.
  static std::unique_ptr<Output> append(const std::string& path);

  /// For the result of create(): another empty file for the same path, under the same lock. Commit at most one.
  std::unique_ptr<Output> create_another() const;

  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output();

  const std::string& path() const { return path_; }
  std::uint64_t size() const { return size_; }

  /// Whether a file met in the input is this archive, or the one that it will replace.
  bool is(tree::FileIdentity identity) const { return identity == identity_ || identity == replaced_; }

  /// Whether it is the latter.
  bool replaces(tree::FileIdentity identity) const { return identity == replaced_; }

  /// Cuts off what follows the last generation.
  void resume_at(std::uint64_t size);

  void write(std::string_view bytes);

  /// Replaces bytes that were written to a new file. Threads may call it at once.
  void patch(std::uint64_t offset, std::string_view bytes) { io::write_at(file_.get(), offset, bytes, path_); }

  /// For an append: makes all that was written durable before more is.
  void barrier();

  /// For a URL it waits for the last parts, and tells `progress` how many bytes have arrived.
  void commit(const std::function<void(std::uint64_t)>& progress = {});

  /// Commits a file, and goes on as an append to it, still under the lock.
  void checkpoint();

  /// What has been written, for reading back. For standard output that is a nameless temporary copy.
  std::unique_ptr<const read::ArchiveFile> open_for_reading() const;

  /// Whether everything written so far can be read back.
  bool is_readable() const { return copying_; }
  bool is_pipe() const { return mode_ == Mode::pipe; }

  /// Throws unless is_readable(). `user` is what needs that.
  void require_readable(std::string_view user) const;

  /// Lets the copy of standard output grow no more, unless keep_copying() was called. A failed write to the copy ends
  /// it in any case.
  void stop_copying() { copying_ &= keeps_copying_ || !is_pipe(); }
  void keep_copying() { keeps_copying_ = true; }

 private:
  enum class Mode { create, append, pipe, upload };

  Output(Mode mode, std::string path);

  void open_temporary();
  void give_name();

  Mode mode_;
  std::string path_;
  std::string temporary_path_;  ///< Only where the filesystem has no nameless files, and while replacing.
  io::Descriptor file_;
  std::unique_ptr<SpoolUpload> upload_;
  std::unique_ptr<StreamUpload> stream_;
  std::shared_ptr<const io::Descriptor> lock_;  ///< On the file that is to be replaced.
  std::optional<tree::FileIdentity> found_;     ///< The regular file that the path led to at the start.
  tree::FileIdentity identity_;
  std::optional<tree::FileIdentity> replaced_;
  std::optional<std::uint64_t> size_to_restore_;
  std::uint64_t size_ = 0;
  std::uint64_t flushed_ = 0;
  bool overwrite_ = false;
  bool is_contested_ = false;
  bool copying_ = true;
  bool keeps_copying_ = false;
};

}  // namespace vfarch::packing
