// Reads a file on disk up to the size that it had when it was opened, and passes over its holes. The file may change or
// vanish at any time, so nothing here throws: a failure is kept, and finish() compares the file's status before and
// after, and reports what the archive holds.

#include "pack/input/disk_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <climits>

#include <fmt/format.h>

#include "tree/disk_entry.h"

namespace vfarch::packing {

io::Descriptor open_any_length(const std::string& path, int flags) {
  io::Descriptor directory;
  std::size_t start = 0;
  while (path.size() - start >= PATH_MAX) {
    const std::size_t cut = path.rfind('/', start + PATH_MAX - 2);
    if (cut == std::string::npos || cut <= start) break;
    const int next = ::openat(directory ? directory.get() : AT_FDCWD, path.substr(start, cut - start).c_str(),
                              O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (next < 0) return {};
    directory = io::Descriptor(next);
    start = cut + 1;
  }
  return io::Descriptor(::openat(directory ? directory.get() : AT_FDCWD, &path[start], flags | O_CLOEXEC));
}

DiskFile::DiskFile(const PendingFile& file, std::string disk_path, bool follows_link, Tree& tree, Reporter& reporter)
    : file_(file), path_(std::move(disk_path)), tree_(tree), reporter_(reporter), listed_size_(file.size) {
  try {
    // O_NONBLOCK, in case a FIFO has taken its place.
    descriptor_ = open_any_length(path_, O_RDONLY | (follows_link ? 0 : O_NOFOLLOW) | O_NONBLOCK | O_NOCTTY);
    if (!descriptor_ || ::fstat(descriptor_.get(), &status_) != 0) io::fail(path_, "open");
    if (!S_ISREG(status_.st_mode)) throw Error(ErrorKind::io, path_ + ": is no longer a regular file");
    // Holes come in whole blocks, so a file within one that takes up room has none.
    constexpr std::uint64_t kSmallestBlock = 1024;
    has_holes_ = (size() > kSmallestBlock || status_.st_blocks == 0) && size() != 0 &&
                 ::lseek(descriptor_.get(), 0, SEEK_HOLE) != status_.st_size;
  } catch (const Error& error) {
    failure_ = error.what();
  }
}

void DiskFile::narrow(std::uint64_t begin, std::uint64_t whole_size) {
  begin_ = begin;
  end_ = begin + file_.size;
  listed_size_ = whole_size;
}

std::pair<std::uint64_t, std::uint64_t> DiskFile::next_data(std::uint64_t offset) const {
  offset = std::max(offset, std::min(begin_, size()));
  const auto seek = [&](std::uint64_t from, int whence) {
    return ::lseek(descriptor_.get(), static_cast<off_t>(from), whence);
  };
  if (!has_holes_) return {offset, size()};
  const off_t data = seek(offset, SEEK_DATA);
  if (data < 0) return {errno == ENXIO ? size() : offset, size()};
  const off_t hole = seek(data, SEEK_HOLE);
  return {std::min<std::uint64_t>(data, size()), hole > data ? std::min<std::uint64_t>(hole, size()) : size()};
}

std::uint64_t DiskFile::data_size() {
  std::uint64_t total = 0;
  for (std::uint64_t offset = 0; !failure_ && offset < size();) {
    const auto [begin, end] = next_data(offset);
    total += end - begin;
    offset = end;
  }
  return total;
}

std::string_view DiskFile::peek(std::uint64_t offset, std::span<char> buffer) {
  if (failure_) return {};
  const ssize_t got =
      ::pread(descriptor_.get(), buffer.data(), buffer.size(), static_cast<off_t>(next_data(begin_ + offset).first));
  return {buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(got, 0))};
}

tree::ContentSource::Portion DiskFile::next(std::span<char> buffer) {
  if (!preloaded_.empty()) {
    const std::size_t size = preloaded_.copy(buffer.data(), buffer.size());
    preloaded_.remove_prefix(size);
    return {.data = size};
  }
  if (failure_ || ended_early_ || !descriptor_) return {};
  if (size() == 0) return {.data = read_unsized(buffer)};
  if (position_ == size()) return {};
  Portion piece;
  if (position_ == data_end_) {
    const auto [begin, end] = next_data(position_);
    piece.hole = begin - position_;
    position_ = begin;
    data_end_ = end;
  }
  buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), data_end_ - position_));
  try {
    piece.data = io::read_at(descriptor_.get(), position_, buffer, path_);
  } catch (const Error& error) {
    failure_ = error.what();
  }
  ended_early_ = piece.data < buffer.size();
  position_ += piece.data;
  return piece;
}

std::size_t DiskFile::read_unsized(std::span<char> buffer) {
  std::size_t got = 0;
  try {
    got = io::read(descriptor_.get(), buffer, path_);
  } catch (const Error& error) {
    failure_ = error.what();
  }
  // A file that has a size by now is an ordinary one that grew, and may go on growing for ever.
  if (got != 0 && ::fstat(descriptor_.get(), &final_status_) == 0 && final_status_.st_size != 0) got = 0;
  position_ += got;
  if (got < buffer.size()) close();
  return got;
}

bool DiskFile::preload(std::span<char> room) {
  if (has_holes_ || begin_ != 0 || size() == 0 || size() > room.size()) return false;
  preloaded_ = {room.data(), next(room).data};
  close();
  return true;
}

void DiskFile::close() {
  if (!descriptor_) return;
  final_status_ = status_;
  ::fstat(descriptor_.get(), &final_status_);
  descriptor_ = {};
}

void DiskFile::finish() {
  close();
  Node& node = tree_.edit(file_.node);
  if (failure_) {
    node.is_unreadable = true;
    return reporter_.problem(
        fmt::format("{}; {}", *failure_, node.earlier != 0 ? "its earlier version is kept" : "left out"));
  }
  const auto size_now = static_cast<std::uint64_t>(final_status_.st_size);
  const char* change = nullptr;
  if (position_ != 0 && size() == 0 && size_now == 0 && listed_size_ == 0) {
    // The kernel makes up such content at each read, so the time says nothing about it.
    node.time_is_unreliable = true;
  } else if (ended_early_ || size_now < std::max(size(), listed_size_)) {
    change = "shrank";
  } else if (size_now > listed_size_) {
    change = "grew";
  } else if (tree::mtime_of(final_status_) != node.mtime) {
    change = "changed";
  }
  // The owner and mode must be those of the file that was read, even if another has taken the place of the one listed.
  node.mode = status_.st_mode;
  node.uid = status_.st_uid;
  node.gid = status_.st_gid;
  if (change == nullptr) return;
  node.mtime = tree::mtime_of(status_);
  node.time_is_unreliable = true;
  reporter_.problem(fmt::format("{}: {} while it was packed; the archive holds the {} bytes that were read", path_,
                                change, position_));
}

}  // namespace vfarch::packing
