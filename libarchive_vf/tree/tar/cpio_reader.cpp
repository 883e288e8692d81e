// cpio has no entry for a hard link: the names of one file merely have the same device and inode number. Those are cut
// to as few as 16 bits, so different files share them too. Members are therefore taken for one file only if they are no
// directories, agree in all their metadata, are no more than their count of links, and hold the same bytes.

#include "tree/tar/cpio_reader.h"

#include <sys/stat.h>

#include <algorithm>
#include <list>
#include <map>
#include <numeric>
#include <utility>

#include <fmt/format.h>

#include "format/base/digest.h"
#include "tree/tar/cpio_header.h"

namespace vfarch::tree {
namespace {

constexpr std::string_view kEndMark = "TRAILER!!!";
constexpr std::uint64_t kMaxPathSize = 1U << 20;

[[noreturn]] void truncated(const std::string& name) {
  throw Error(ErrorKind::damaged, fmt::format("{}: truncated: the cpio file has no end mark", name));
}

/// A member's data, with its checksum and its digest where they are needed.
class MemberData : public ContentSource {
 public:
  MemberData(io::BlockStream& stream, const std::string& name, const CpioHeader& header)
      : stream_(stream), name_(name), header_(header), left_(header.size) {}

  Portion next(std::span<char> buffer) override {
    buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), left_));
    if (stream_.read(buffer) < buffer.size()) truncated(name_);
    take_in({buffer.data(), buffer.size()});
    return {.data = buffer.size()};
  }

  /// Reads what the sink did not want, and verifies the checksum.
  void finish(std::string_view path) {
    while (left_ != 0) {
      const std::string_view bytes = stream_.peek().substr(0, left_);
      if (bytes.empty()) truncated(name_);
      take_in(bytes);
      stream_.skip(bytes.size());
    }
    if (header_.checksum && header_.size != 0 && S_ISREG(header_.metadata.mode) && sum_ != *header_.checksum) {
      throw Error(ErrorKind::damaged, fmt::format("{}: {}: damaged: it fails its checksum", name_, path));
    }
  }

  std::uint64_t digest() { return format::Digest::of_file(digest_.share(), header_.size); }

 private:
  void take_in(std::string_view bytes) {
    left_ -= bytes.size();
    if (header_.links > 1) digest_.add(bytes);
    if (!header_.checksum) return;
    sum_ = std::accumulate(bytes.begin(), bytes.end(), sum_,
                           [](std::uint32_t sum, char byte) { return sum + static_cast<std::uint8_t>(byte); });
  }

  io::BlockStream& stream_;
  const std::string& name_;
  const CpioHeader& header_;
  std::uint64_t left_;
  std::uint32_t sum_ = 0;
  format::Digest digest_;
};

class CpioReader {
 public:
  CpioReader(io::BlockStream& stream, const std::string& name, MemberSink& sink)
      : stream_(stream), name_(name), sink_(sink) {}

  /// False at the end mark.
  bool read_member() {
    const std::string_view bytes = stream_.peek(kMaxCpioHeaderSize);
    std::optional<CpioHeader> header = parse_cpio_header(bytes);
    if (!header && bytes.size() < kMaxCpioHeaderSize) truncated(name_);
    if (!header || header->name_size > kMaxPathSize) {
      throw Error(ErrorKind::damaged,
                  fmt::format("{}: damaged: there is no cpio header at offset {}", name_, stream_.position()));
    }
    const auto pad = [&](std::uint64_t size) { stream_.discard(-size % header->alignment); };
    stream_.skip(header->header_size);
    const std::string path = take_text(header->name_size);
    pad(header->header_size + header->name_size);
    if (path == kEndMark) return false;

    if ((header->metadata.mode & S_IFMT) == 0) header->metadata.mode |= S_IFREG;
    const std::uint64_t size = header->size;
    if (S_ISLNK(header->metadata.mode) && size <= kMaxPathSize) {
      header->metadata.mode |= ACCESSPERMS;  // As Linux gives every link.
      header->metadata.link_target = take_text(std::exchange(header->size, 0));
    }
    add(path, *header);
    pad(size);
    return true;
  }

 private:
  /// A file that has, or may get, several names.
  struct LinkedFile {
    Metadata metadata;
    std::uint64_t names_to_come = 0;
    std::optional<std::uint64_t> digest;  ///< Once its data has come.
    std::vector<std::string> paths;       ///< That the sink has, and that no later member has replaced.
  };

  std::string take_text(std::size_t size) {
    std::string text(size, '\0');
    if (stream_.read(text) < size) truncated(name_);
    text.resize(std::min(text.find('\0'), size));
    return text;
  }

  void add(const std::string& path, const CpioHeader& header) {
    MemberData data(stream_, name_, header);
    const bool is_regular = S_ISREG(header.metadata.mode);
    forget(path);
    if (header.links <= 1 || S_ISDIR(header.metadata.mode)) {
      sink_.add(path, header.metadata, is_regular ? &data : nullptr);
      return data.finish(path);
    }

    std::list<LinkedFile>& files = linked_[{header.device, header.inode}];
    const auto find = [&](const auto& fits) {
      return std::ranges::find_if(files, [&](const LinkedFile& file) {
        return file.names_to_come != 0 && !file.paths.empty() && file.metadata == header.metadata && fits(file);
      });
    };
    const bool has_data = is_regular && (header.size != 0 || !header.data_comes_once);
    auto file = find([&](const LinkedFile& one) { return !has_data || !one.digest; });
    if (file != files.end()) {
      sink_.add_link(path, file->paths.front(), has_data ? &data : nullptr);
      data.finish(path);
      if (has_data) {
        file->digest = data.digest();
        file->names_to_come = 1;  // Data that comes after some of the names comes with the last.
      }
    } else {
      sink_.add(path, header.metadata, is_regular ? &data : nullptr);
      data.finish(path);
      const std::uint64_t digest = data.digest();
      file = find([&](const LinkedFile& one) { return one.digest == digest; });
      if (file != files.end()) {
        sink_.add_link(path, file->paths.front(), nullptr);
      } else {
        file = files.insert(files.begin(),
                            {header.metadata, header.links, has_data ? std::optional(digest) : std::nullopt});
      }
    }
    --file->names_to_come;
    if (!sink_.wants(path)) return;
    file->paths.push_back(path);
    file_at_[path] = &*file;
  }

  /// The path is about to be replaced, so it no longer leads to the file that it named.
  void forget(const std::string& path) {
    const auto found = file_at_.find(path);
    if (found == file_at_.end()) return;
    std::erase(found->second->paths, path);
    ++found->second->names_to_come;
    file_at_.erase(found);
  }

  io::BlockStream& stream_;
  const std::string& name_;
  MemberSink& sink_;
  std::map<std::pair<std::uint64_t, std::uint64_t>, std::list<LinkedFile>> linked_;  ///< By device and inode number.
  std::map<std::string, LinkedFile*> file_at_;
};

}  // namespace

void read_cpio(io::BlockStream& stream, const std::string& name, MemberSink& sink) {
  for (CpioReader reader(stream, name, sink); reader.read_member();) {
  }
}

}  // namespace vfarch::tree
