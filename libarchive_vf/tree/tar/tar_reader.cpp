#include "tree/tar/tar_reader.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <clocale>
#include <cstdlib>

#include <archive.h>
#include <archive_entry.h>
#include <fmt/core.h>

#include "format/container.h"
#include "io/file.h"
#include "tree/tar/tar_header.h"
#include "tree/tar/tar_input.h"
#include "tree/tar/tar_metadata.h"

namespace vfarch::tree {
namespace {

/// libarchive converts names to the character set of the calling thread's locale, so this sets one while it lives.
class ThreadLocale {
 public:
  explicit ThreadLocale(const char* name)
      : locale_(newlocale(LC_CTYPE_MASK, name, nullptr)), old_(uselocale(locale_)) {}
  ThreadLocale(const ThreadLocale&) = delete;
  ThreadLocale& operator=(const ThreadLocale&) = delete;
  ~ThreadLocale() {
    uselocale(old_);
    if (locale_ != nullptr) freelocale(locale_);
  }

 private:
  locale_t locale_;
  locale_t old_;
};

/// Passes a stream on, and keeps the bytes of the header that libarchive is reading.
class HeaderRecorder : public BlockStream {
 public:
  explicit HeaderRecorder(BlockStream& source) : source_(source) {}

  /// `offset` lies in the last block given, or at its end.
  void start(std::uint64_t offset) {
    saved_.clear();
    unsaved_ = block_.substr(block_.size() - std::min<std::uint64_t>(block_.size(), end_ - offset));
    recording_ = true;
    start_ = offset;
  }

  std::string_view stop(std::uint64_t offset) {
    recording_ = false;
    if (saved_.size() < offset - start_) saved_ += unsaved_.substr(0, offset - start_ - saved_.size());
    return saved_;
  }

 private:
  std::string_view produce() override {
    if (recording_) saved_ += unsaved_;
    unsaved_ = block_ = source_.next();
    end_ += block_.size();
    return block_;
  }

  BlockStream& source_;
  std::string_view block_;
  std::uint64_t end_ = 0;
  bool recording_ = false;
  std::uint64_t start_ = 0;
  std::string saved_;
  std::string_view unsaved_;
};

class MemberContent : public ContentSource {
 public:
  MemberContent(archive* handle, std::uint64_t size, const std::function<void()>& fail)
      : handle_(handle), size_(size), fail_(fail) {}

  Portion next(std::span<char> buffer) override {
    Portion piece;
    while (piece.data < buffer.size()) {
      if (block_.empty() && !ended_) fetch();
      if (block_offset_ > position_) {
        if (piece.data > 0) break;
        piece.hole += block_offset_ - std::exchange(position_, block_offset_);
      }
      if (ended_) break;
      const std::size_t copied = block_.copy(buffer.data() + piece.data, buffer.size() - piece.data);
      block_.remove_prefix(copied);
      piece.data += copied;
      position_ += copied;
    }
    return piece;
  }

 private:
  void fetch() {
    const void* data = nullptr;
    std::size_t size = 0;
    la_int64_t offset = 0;
    const int status = archive_read_data_block(handle_, &data, &size, &offset);
    if (status < ARCHIVE_OK) fail_();  // A zip's wrong checksum is only a warning to libarchive.
    ended_ = status == ARCHIVE_EOF;
    block_offset_ = ended_ ? size_ : offset;
    if (ended_ || size == 0) return;
    block_ = {static_cast<const char*>(data), size};
    if (block_offset_ < position_) {
      archive_set_error(handle_, EINVAL, "the parts of a sparse file overlap");
      fail_();
    }
  }

  archive* handle_;
  std::uint64_t size_;
  const std::function<void()>& fail_;
  std::string_view block_;
  std::uint64_t block_offset_ = 0;
  std::uint64_t position_ = 0;
  bool ended_ = false;
};

class MemberReader {
 public:
  MemberReader(std::string name, BlockStream& stream, MemberSink& sink)
      : name_(std::move(name)), sink_(sink), recorder_(stream), feed_(recorder_), handle_(archive_read_new()) {}

  /// Reads a tar or cpio file, in the C locale. There libarchive fails to convert a name that is not ASCII, and so
  /// keeps its bytes, which is what is wanted.
  void read_stream() {
    archive_read_support_format_tar(handle_.get());
    archive_read_support_format_cpio(handle_.get());
    if (feed_.open(handle_.get()) < ARCHIVE_WARN) {
      if (feed_.failed()) feed_.fail(handle_.get(), name_);
      throw Error(ErrorKind::not_an_archive, fmt::format("{}: not a tar, zip or cpio file, or truncated", name_));
    }
    read_members("C");
    while (!recorder_.next().empty()) {
      // The compression's checksum comes last, and whoever writes to a pipe expects all of it to be read.
    }
  }

  /// Reads a zip file, in a UTF-8 locale. For a zip, libarchive drops a name that it fails to convert. In this locale
  /// it converts those marked as UTF-8, and leaves the others alone.
  void read_zip(int descriptor) {
    constexpr std::size_t kReadSize = 64U << 10;
    archive_read_support_format_zip_seekable(handle_.get());
    if (archive_read_open_fd(handle_.get(), descriptor, kReadSize) < ARCHIVE_WARN) {
      throw Error(ErrorKind::damaged, fmt::format("{}: truncated or damaged: the zip's directory is missing", name_));
    }
    read_members("C.UTF-8");
  }

 private:
  std::uint64_t position() const { return archive_filter_bytes(handle_.get(), 0); }
  bool is_tar() const { return (archive_format(handle_.get()) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_TAR; }

  void read_members(const char* locale_name) {
    const ThreadLocale locale(locale_name);
    while (true) {
      const std::uint64_t start = position();
      recorder_.start(start);
      archive_entry* entry = nullptr;
      const int status = archive_read_next_header(handle_.get(), &entry);
      if (status == ARCHIVE_EOF) {
        // libarchive takes an end between two members for the end mark.
        if (!is_tar() || position() >= start + kTarBlockSize) return;
        throw Error(ErrorKind::damaged, fmt::format("{}: truncated: the tar has no end mark", name_));
      }
      if (status != ARCHIVE_OK && status != ARCHIVE_WARN) feed_.fail(handle_.get(), name_);
      const std::string_view headers = recorder_.stop(is_tar() ? position() : start);
      add_member(entry, is_tar() ? headers : "",
                 status == ARCHIVE_WARN ? archive_error_string(handle_.get()) : nullptr);
    }
  }

  void add_member(archive_entry* entry, std::string_view headers, const char* warning) {
    if (archive_entry_pathname(entry) == nullptr) feed_.fail(handle_.get(), name_);
    const std::string path = archive_entry_pathname(entry);
    const WarningHandler problem = [&](const std::string& what) { sink_.problem(fmt::format("{}: {}", path, what)); };
    const std::function<void()> fail = [&] { feed_.fail(handle_.get(), fmt::format("{}: {}", name_, path)); };
    if (warning != nullptr && std::string_view(warning).find("converted") == std::string_view::npos) problem(warning);
    if (archive_entry_is_encrypted(entry) != 0) {
      throw Error(ErrorKind::unsupported, fmt::format("{}: {}: is encrypted; unpack it first", name_, path));
    }

    MemberContent content(handle_.get(), std::max<la_int64_t>(archive_entry_size(entry), 0), fail);
    if (const char* target = archive_entry_hardlink(entry)) {
      const bool has_content = archive_entry_size(entry) > 0 && archive_entry_filetype(entry) != AE_IFLNK;
      sink_.add_link(path, target, has_content ? &content : nullptr);
    } else {
      const Metadata metadata = member_metadata(entry, headers, problem);
      const bool is_regular = S_ISREG(metadata.mode);
      sink_.add(path, metadata, is_regular ? &content : nullptr);
    }
    if (archive_read_data_skip(handle_.get()) < ARCHIVE_OK) fail();
  }

  std::string name_;
  MemberSink& sink_;
  HeaderRecorder recorder_;
  LibarchiveFeed feed_;
  Libarchive handle_;
};

/// A zip keeps modes and links in a directory at its end, so one that cannot seek is first copied to a nameless file.
io::Descriptor spool(BlockStream& stream) {
  const char* preferred = std::getenv("TMPDIR");
  const std::string directory = preferred != nullptr && *preferred != '\0' ? preferred : "/tmp";
  std::string path = directory + "/vfpack-XXXXXX";
  io::Descriptor file(::mkostemp(path.data(), O_CLOEXEC));
  if (!file) io::fail(directory, "hold a copy of the zip");
  ::unlink(path.c_str());
  for (std::string_view block = stream.next(); !block.empty(); block = stream.next())
    io::write(file.get(), block, path);
  ::lseek(file.get(), 0, SEEK_SET);
  return file;
}

bool is_zip(std::string_view start) { return start.starts_with("PK\3\4") || start.starts_with("PK\5\6"); }

}  // namespace

void read_tar(const std::string& path, MemberSink& sink) {
  const std::string name = path == "-" ? "standard input" : path;
  const io::Descriptor file(path == "-" ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                        : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) io::fail(name, "open");
  const bool can_seek = ::lseek(file.get(), 0, SEEK_CUR) == 0;
  std::unique_ptr<BlockStream> stream = stream_file(file.get(), name);
  const bool is_plain_zip = is_zip(stream->peek());
  if (!is_plain_zip) stream = decompress(std::move(stream), name);
  if (stream->peek().empty()) throw Error(ErrorKind::not_an_archive, fmt::format("{}: is empty, not a tar", name));
  if (stream->peek().starts_with(format::encode_header())) {
    throw Error(ErrorKind::not_an_archive, fmt::format("{}: is a vfarch archive, not a tar; use --from-archive", name));
  }

  MemberReader reader(name, *stream, sink);
  if (is_plain_zip && can_seek) {
    ::lseek(file.get(), 0, SEEK_SET);
    reader.read_zip(file.get());
  } else if (is_zip(stream->peek())) {
    reader.read_zip(spool(*stream).get());
  } else {
    reader.read_stream();
  }
}

}  // namespace vfarch::tree
