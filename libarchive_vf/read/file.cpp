#include <sys/stat.h>

#include <cerrno>

#include "read/fetching.h"
#include "read/file_state.h"

namespace vfarch {

std::uint64_t File::State::seek(std::uint64_t offset, bool hole) const {
  if (offset >= content.size) return content.size;
  if (content.hole_size == 0) return hole ? content.size : offset;
  return reader->naming_errors([&] {
    read::ExtentCursor cursor(reader->catalog(), content, offset);
    while ((cursor.extent().kind == format::ExtentKind::hole) != hole) {
      if (!cursor.next()) return content.size;
    }
    return std::max(offset, cursor.extent().offset);
  });
}

File::File(std::shared_ptr<const State> state) : state_(std::move(state)) {}

std::uint64_t File::size() const { return state_->content.size; }

std::size_t File::read(std::uint64_t offset, std::span<char> buffer) const {
  return read_file(*this, offset, buffer, Access::unknown);
}

std::size_t read_file(const File& file, std::uint64_t offset, std::span<char> buffer, Access access) {
  if (offset >= file.size() || buffer.empty()) return 0;
  buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), file.size() - offset));
  const auto& state = ArchiveState::state_of(file);
  const read::Reader& reader = *state.reader;
  reader.naming_errors([&] {
    reader.file().will_need(access == Access::walk ? io::Need::walk : io::Need::now, [&](io::Needs& needs) {
      read::list_content(reader, state.content, {offset, buffer.size()}, needs);
    });
    if (offset + buffer.size() <= state.first_extent.end()) {
      return reader.stream().read(state.first_extent, offset, buffer, access);
    }
    read::ExtentCursor cursor(reader.catalog(), state.content, offset);
    for (std::span<char> rest = buffer;; cursor.next()) {
      const format::Extent& extent = cursor.extent();
      const std::size_t part = std::min<std::uint64_t>(rest.size(), extent.end() - offset);
      reader.stream().read(extent, offset - extent.offset, rest.first(part), access);
      offset += part;
      rest = rest.subspan(part);
      if (rest.empty()) return;
    }
  });
  return buffer.size();
}

std::uint64_t File::next_data(std::uint64_t offset) const { return state_->seek(offset, false); }
std::uint64_t File::next_hole(std::uint64_t offset) const { return state_->seek(offset, true); }

File Archive::open_file(InodeNumber inode) const {
  const read::Reader& reader = read::Reader::of(*this);
  return reader.naming_errors([&] {
    File::State state{{state_, &reader}, reader.content_of(inode)};
    if (state.content.size != 0) state.first_extent = read::ExtentCursor(reader.catalog(), state.content, 0).extent();
    return File(std::make_shared<const File::State>(std::move(state)));
  });
}

File Archive::open_file(std::string_view path) const {
  const Stat found = resolve(path);
  if (S_ISREG(found.mode)) return open_file(found.inode);
  const bool is_directory = S_ISDIR(found.mode);
  throw Error(ErrorKind::invalid_argument,
              {read::Reader::of(*this).file().path(), std::string(path),
               is_directory ? "is a directory" : "is not a regular file", is_directory ? EISDIR : EINVAL});
}

}  // namespace vfarch
