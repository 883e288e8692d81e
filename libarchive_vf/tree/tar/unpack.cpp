#include "tree/tar/unpack.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include <fmt/format.h>

#include "format/container/container.h"
#include "io/file.h"
#include "tree/tar/cpio_reader.h"
#include "tree/tar/identify.h"
#include "tree/tar/image_reader.h"
#include "tree/tar/libarchive_reader.h"
#include "tree/tar/tar_reader.h"
#include "tree/tar/zip_directory.h"
#include "tree/tar/zip_names.h"
#include "tree/tar/zip_reader.h"

namespace vfarch::tree {
namespace {

/// A file can be made that decompresses to itself.
constexpr int kMaxLayers = 25;

class Unpacker {
 public:
  Unpacker(const std::string& path, const UnpackOptions& options, MemberSink& sink)
      : name_(path == "-" ? "standard input" : path),
        options_(options),
        sink_(sink),
        file_(path == "-" || options.descriptor >= 0
                  ? ::fcntl(std::max(options.descriptor, STDIN_FILENO), F_DUPFD_CLOEXEC, 0)
                  : ::open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (!file_) io::fail(name_, "open");
    can_seek_ = ::lseek(file_.get(), 0, SEEK_CUR) == 0;
    stream_ = io::stream_file(file_.get(), name_);
  }

  void run() {
    Container container = remove_compression();
    if (container == Container::unknown && can_seek_ && !name_of_format(start()) && read_behind_launcher()) return;
    if (container == Container::unknown && is_other_compression(start())) {
      add_layer(libarchive_filters(std::move(stream_), name_));
      container = remove_compression();
    }
    switch (container) {
      case Container::tar:
        return read_tar(*stream_, name_, sink_);
      case Container::cpio:
        return read_cpio_files();
      case Container::zip:
        return read_zip(seekable(), options_, sink_);
      case Container::seven_zip:
        return read_7z(seekable(), 0, sink_);
      case Container::iso:
        return read_iso(seekable(), sink_);
      default:
        return read_unknown();
    }
  }

 private:
  std::string_view start() { return stream_->peek(kIdentifiedBytes); }

  SeekableFile seekable() { return can_seek_ ? SeekableFile(file_, name_) : SeekableFile(*stream_, name_); }

  void add_layer(std::unique_ptr<io::BlockStream> stream) {
    stream_ = std::move(stream);
    can_seek_ = false;
    if (++layers_ <= kMaxLayers) return;
    throw Error(ErrorKind::unsupported, fmt::format("{}: has more than {} layers of compression", name_, kMaxLayers));
  }

  Container remove_compression() {
    const auto on_trailing_bytes = [this](std::uint64_t size) {
      sink_.problem(fmt::format("{}: the {} bytes after its compressed data are left out", name_, size));
    };
    while (identify(start()) == Container::compressed) {
      add_layer(decompress::open(std::move(stream_), name_, {options_.max_window, on_trailing_bytes}));
    }
    return identify(start());
  }

  /// An initramfs is several cpio files end to end, of which the last is often compressed.
  void read_cpio_files() {
    do {
      read_cpio(*stream_, name_, sink_);
      stream_->discard_zeros();
    } while (remove_compression() == Container::cpio);
    if (const std::uint64_t size = stream_->discard(); size != 0) {
      sink_.problem(fmt::format("{}: the {} bytes after the cpio file's end are left out", name_, size));
    }
  }

  /// False if there is neither a 7z file nor a zip.
  bool read_behind_launcher() {
    const SeekableFile file = seekable();
    if (ends_like_zip(file)) {
      read_zip(file, options_, sink_);
      return true;
    }
    const std::optional<std::uint64_t> start = find_7z(file);
    if (start) read_7z(file, *start, sink_);
    return start.has_value();
  }

  void read_unknown() {
    if (start().empty()) refuse(ErrorKind::not_an_archive, "is empty, not a tar");
    if (start().starts_with(format::encode_header())) {
      refuse(ErrorKind::not_an_archive, "is a vfarch archive, not a tar; use --from-archive");
    }
    if (const std::optional<std::string_view> format = name_of_format(start())) {
      refuse(ErrorKind::unsupported,
             fmt::format("is {}, which vfpack cannot read; unpack or mount it, and pack the directory", *format));
    }
    if (!can_seek_ && may_hold_zip(start()) && read_behind_launcher()) return;
    refuse(ErrorKind::not_an_archive,
           layers_ == 0 ? "not a tar, zip, cpio, 7z or ISO file, or truncated"
                        : "is compressed, but holds one file, not a tar; pack it as a SOURCE, with --decompress");
  }

  [[noreturn]] void refuse(ErrorKind kind, std::string_view cause) const {
    throw Error(kind, fmt::format("{}: {}", name_, cause));
  }

  std::string name_;
  const UnpackOptions& options_;
  MemberSink& sink_;
  io::Descriptor file_;
  std::unique_ptr<io::BlockStream> stream_;
  bool can_seek_ = false;  ///< Whether `file_` can stand for `stream_`.
  int layers_ = 0;
};

}  // namespace

void unpack(const std::string& path, const UnpackOptions& options, MemberSink& sink) {
  check_charset(options.charset);
  Unpacker(path, options, sink).run();
}

}  // namespace vfarch::tree
