#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "io/byte_source.h"
#include "read/container/archive_file.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {

class Signer;

/// How the name of a file starts while it is written, where it cannot be without one.
inline constexpr std::string_view kTemporaryPrefix = ".vfpack-";

/// Whether a writer reads its own bytes back. If not, what goes to a pipe or a URL needs no temporary copy.
enum class Reading { all, none };

/// Where an archive's bytes go, front to back. Each destination is a class: a file, a pipe or an upload. Only
/// ArchiveWriter writes to one. Unless commit() is reached, nothing has changed when it is destroyed.
class Output {
 public:
  /// Is told how many bytes have arrived at a server.
  using Progress = std::function<void(std::uint64_t)>;

  /// A new archive: a file (see create_file()), an s3:// URL, or standard output for "-".
  static std::unique_ptr<Output> create(const std::string& path, bool overwrite, Reading reading = Reading::all,
                                        std::span<const std::string> sources = {});

  /// The same for a file that several may write at once, all with the same meaning. The last to commit wins.
  static std::unique_ptr<Output> create_unlocked(const std::string& path, Reading reading);

  /// An existing archive, locked against other writers. Call resume_at() before writing.
  static std::unique_ptr<Output> append(const std::string& path, Reading reading = Reading::all);

  /// False only if there certainly is no such file or object, so that an append is to create it.
  static bool exists(const std::string& path);

  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  virtual ~Output() = default;

  /// What messages call it.
  const std::string& path() const { return path_; }
  std::uint64_t size() const { return size_; }

  /// Before the first write: about how large it will be, by which an upload chooses the size of its parts.
  virtual void expect(std::uint64_t /*size*/) {}

  void write(std::string_view bytes) {
    put(bytes);
    size_ += bytes.size();
  }

  /// Cuts off what follows these bytes. Not for a pipe or a new object.
  void resume_at(std::uint64_t size) {
    cut(size);
    size_ = size;
  }

  /// Replaces bytes that were written to a new file. Threads may call it at once.
  virtual void patch(std::uint64_t offset, std::string_view bytes);

  /// For an append: makes all that was written durable before more is.
  virtual void barrier() {}

  void commit(const Progress& progress = {}) { finish(progress); }

  /// Commits a file, and goes on as an append to it, still under the lock.
  virtual void checkpoint();

  /// Whether the file of an append was deleted or replaced. One that was only renamed is still somebody's.
  virtual bool is_lost() const { return false; }

  /// What has been written, for reading back. The source also reads what is written later.
  virtual std::shared_ptr<const io::ByteSource> written() const = 0;

  /// The same, but verified where a signer has a signature for it.
  std::unique_ptr<const read::ArchiveFile> open_for_reading() const;

  /// Who signs its commits, or null. See sign_commits().
  Signer* signer() const { return signer_.get(); }
  void sign_with(std::shared_ptr<Signer> signer) { signer_ = std::move(signer); }

  /// Whether everything written so far can be read back.
  virtual bool is_readable() const { return true; }

  /// Throws unless is_readable(). `user` is what needs that.
  void require_readable(std::string_view user) const;

  /// A pipe is read back from a temporary copy. That grows no more after stop_copying(), unless keep_copying() was
  /// called. A failed write to the copy ends it in any case.
  virtual bool is_pipe() const { return false; }
  virtual void stop_copying() {}
  virtual void keep_copying() {}

  // An output may encrypt. Its size() and its offsets are then those of the archive inside.
  virtual bool is_sealed() const { return false; }

  /// What an archive of that size takes at the destination.
  virtual std::uint64_t stored_size(std::uint64_t size) const { return size; }

  /// The bytes that must be written next, because the last commit's block holds their start.
  virtual std::string filler() const { return ""; }

  /// Whether a file met in the input is this archive, or the one that it will replace.
  virtual bool is(tree::FileIdentity /*identity*/) const { return false; }

  /// Whether it is the latter.
  virtual bool replaces(tree::FileIdentity /*identity*/) const { return false; }

 protected:
  explicit Output(std::string path) : path_(std::move(path)) {}

 private:
  /// Writes at size(), which grows afterwards.
  virtual void put(std::string_view bytes) = 0;
  virtual void cut(std::uint64_t size);
  virtual void finish(const Progress& progress) = 0;

  std::string path_;
  std::uint64_t size_ = 0;
  std::shared_ptr<Signer> signer_;
};

/// For destinations that cannot be read: an empty file without a name, to hold a copy. With Reading::none it is never
/// written, and needs no room on a disk.
io::Descriptor open_copy(std::string_view name, Reading reading);

/// Reads an open file through a descriptor of its own.
std::shared_ptr<const io::ByteSource> source_of(const io::Descriptor& file, const std::string& name);

}  // namespace vfarch::packing
