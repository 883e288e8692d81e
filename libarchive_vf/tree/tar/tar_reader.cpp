// A tar is members, and then an end mark of two zero blocks. libarchive reads a run of members up to the first zero
// block. What follows is looked through here, a block at a time, and a valid header starts the next run: so tars that
// were joined end to end lose nothing.

#include "tree/tar/tar_reader.h"

#include <algorithm>
#include <utility>

#include <archive.h>
#include <fmt/format.h>

#include "tree/tar/libarchive_reader.h"
#include "tree/tar/tar_header.h"
#include "tree/tar/tar_metadata.h"

namespace vfarch::tree {
namespace {

/// Lends a stream to libarchive, and keeps the bytes of the headers that it is reading. It lends whole blocks only, so
/// that what libarchive has fetched but not used always lies in the last piece, and can be given back.
/// Offsets count from where the stream stood at first.
class TarFeed {
 public:
  explicit TarFeed(io::BlockStream& stream) : stream_(stream), origin_(stream.position()) {}

  std::string_view next() {
    if (recording_) saved_ += unsaved_;
    stream_.skip(std::exchange(piece_, {}).size());
    const std::string_view bytes = stream_.peek(kTarBlockSize);
    return unsaved_ = piece_ = bytes.substr(0, bytes.size() - bytes.size() % kTarBlockSize);
  }

  void start_recording(std::uint64_t offset) {
    saved_.clear();
    unsaved_ = piece_.substr(place_in_piece(offset));
    recording_ = true;
    start_ = offset;
  }

  std::string_view stop_recording(std::uint64_t offset) {
    recording_ = false;
    if (saved_.size() < offset - start_) saved_ += unsaved_.substr(0, offset - start_ - saved_.size());
    return saved_;
  }

  /// Leaves the stream at `offset`.
  void give_back(std::uint64_t offset) { stream_.skip(place_in_piece(offset)); }

 private:
  std::size_t place_in_piece(std::uint64_t offset) const {
    return std::min<std::uint64_t>(piece_.size(), origin_ + offset - stream_.position());
  }

  io::BlockStream& stream_;
  std::uint64_t origin_;
  std::string_view piece_;
  bool recording_ = false;
  std::uint64_t start_ = 0;
  std::string saved_;
  std::string_view unsaved_;
};

class TarReader {
 public:
  TarReader(io::BlockStream& stream, const std::string& name, MemberSink& sink)
      : stream_(stream), name_(name), sink_(sink) {}

  void run() {
    for (std::uint64_t zero_blocks = 0; find_header(zero_blocks);) zero_blocks = read_members();
    if (stray_bytes_ == 0) return;
    if (!has_members_) {
      throw Error(ErrorKind::not_an_archive,
                  fmt::format("{}: not a tar: it starts with zeros, and has no member after them", name_));
    }
    sink_.problem(fmt::format("{}: {} bytes, the first at offset {}, belong to no member and are left out", name_,
                              stray_bytes_, first_stray_));
  }

 private:
  /// Returns how many zero blocks it took after the last.
  std::uint64_t read_members() {
    // In the C locale libarchive fails to convert a name that is not ASCII, and so keeps its bytes.
    const ThreadLocale locale("C");
    TarFeed feed(stream_);
    LibarchiveReader reader(name_, archive_read_support_format_tar);
    reader.open([&] { return feed.next(); });
    while (true) {
      feed.start_recording(reader.position());
      archive_entry* const entry = reader.next();
      const HeaderChain headers(feed.stop_recording(reader.position()), globals_);
      if (headers.is_continued) {
        throw Error(ErrorKind::unsupported,
                    fmt::format("{}: is a later volume of a multi-volume tar, and starts in the middle of a member; "
                                "unpack all volumes with tar -xM first",
                                name_));
      }
      if (entry == nullptr) {
        // libarchive takes an end between two members for the end mark.
        if (!is_zero_block(headers.rest)) {
          throw Error(ErrorKind::damaged, fmt::format("{}: truncated: the tar has no end mark", name_));
        }
        feed.give_back(reader.position());
        return headers.rest.size() / kTarBlockSize;
      }
      inherit_global_records(entry, headers, name_);
      reader.give(entry, sink_, headers);
      has_members_ = true;
    }
  }

  /// Moves to the next header, or to the end. The last `zero_blocks` that were taken were zeros.
  bool find_header(std::uint64_t zero_blocks) {
    for (; is_zero_block(stream_.peek(kTarBlockSize)); ++zero_blocks) stream_.skip(kTarBlockSize);
    if (zero_blocks > 1) globals_.clear();
    const std::string_view first = stream_.peek(kTarBlockSize);
    if (zero_blocks == 1 && first.size() >= kTarBlockSize && (has_members_ || is_tar_header(first))) {
      sink_.problem(fmt::format("{}: has a lone zero block at offset {}, where a member's header may have been", name_,
                                stream_.position() - kTarBlockSize));
    }
    while (true) {
      const std::string_view block = stream_.peek(kTarBlockSize).substr(0, kTarBlockSize);
      if (block.empty() || is_tar_header(block)) return !block.empty();
      if (!is_zero_block(block) && block.find_first_not_of('\0') != std::string_view::npos) {
        if (stray_bytes_ == 0) first_stray_ = stream_.position();
        stray_bytes_ += block.size();
      }
      stream_.skip(block.size());
    }
  }

  io::BlockStream& stream_;
  const std::string& name_;
  MemberSink& sink_;
  GlobalRecords globals_;
  bool has_members_ = false;
  std::uint64_t stray_bytes_ = 0;  ///< In blocks that are not all zeros.
  std::uint64_t first_stray_ = 0;
};

}  // namespace

void read_tar(io::BlockStream& stream, const std::string& name, MemberSink& sink) {
  TarReader(stream, name, sink).run();
}

}  // namespace vfarch::tree
