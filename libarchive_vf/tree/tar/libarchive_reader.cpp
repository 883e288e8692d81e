// Where libarchive's callbacks and statuses meet our streams and Errors. An exception must not pass through its C code,
// so a callback keeps it, and fail() throws it once libarchive has returned. A member's data comes as blocks with
// offsets, and a gap between two is a hole.

#include "tree/tar/libarchive_reader.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <tuple>
#include <utility>

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include "tree/tar/tar_metadata.h"

namespace vfarch::tree {
namespace {

bool mentions(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return text.find(word) != std::string_view::npos; });
}

class MemberContent : public ContentSource {
 public:
  MemberContent(LibarchiveReader& reader, std::string_view name, std::string_view path, std::uint64_t size)
      : reader_(reader), name_(name), path_(path), size_(size) {}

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
    std::tie(block_, block_offset_) = reader_.read_block(path_);
    ended_ = block_.empty();
    if (ended_) {
      block_offset_ = size_;
    } else if (block_offset_ < position_) {
      throw Error(ErrorKind::damaged, fmt::format("{}: {}: damaged: the parts of a sparse file overlap", name_, path_));
    }
  }

  LibarchiveReader& reader_;
  std::string_view name_;
  std::string_view path_;
  std::uint64_t size_;
  std::string_view block_;
  std::uint64_t block_offset_ = 0;
  std::uint64_t position_ = 0;
  bool ended_ = false;
};

class FilterStream : public io::BlockStream {
 public:
  FilterStream(std::unique_ptr<io::BlockStream> source, const std::string& name)
      : source_(std::move(source)), reader_(name, [](archive* handle) {
          archive_read_support_filter_all(handle);
          archive_read_support_format_empty(handle);
          return archive_read_support_format_raw(handle);
        }) {
    reader_.open([this] { return source_->next(); });
    is_empty_ = reader_.next() == nullptr;
  }

 private:
  std::string_view produce() override { return is_empty_ ? std::string_view() : reader_.read_block({}).first; }

  std::unique_ptr<io::BlockStream> source_;
  LibarchiveReader reader_;
  bool is_empty_ = false;
};

}  // namespace

ThreadLocale::ThreadLocale(const char* name)
    : locale_(newlocale(LC_CTYPE_MASK, name, nullptr)), old_(uselocale(locale_)) {}

ThreadLocale::~ThreadLocale() {
  uselocale(old_);
  if (locale_ != nullptr) freelocale(locale_);
}

LibarchiveReader::LibarchiveReader(std::string name, int (*support)(archive*))
    : handle_(archive_read_new()), name_(std::move(name)) {
  if (handle_ == nullptr) throw std::bad_alloc();
  support(handle_);
}

LibarchiveReader::~LibarchiveReader() { archive_read_free(handle_); }

void LibarchiveReader::open(std::function<std::string_view()> read) {
  read_ = std::move(read);
  archive_read_set_callback_data(handle_, this);
  archive_read_set_read_callback(handle_, [](archive*, void* self, const void** data) -> la_ssize_t {
    auto& reader = *static_cast<LibarchiveReader*>(self);
    try {
      const std::string_view block = reader.read_();
      *data = block.data();
      return static_cast<la_ssize_t>(block.size());
    } catch (...) {
      reader.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  });
  if (archive_read_open1(handle_) < ARCHIVE_WARN) fail();
}

void LibarchiveReader::open(const SeekableFile& file, std::uint64_t begin, std::uint64_t end) {
  size_ = end - begin;
  archive_read_set_seek_callback(handle_, [](archive*, void* self, la_int64_t offset, int whence) -> la_int64_t {
    auto& reader = *static_cast<LibarchiveReader*>(self);
    const std::uint64_t place = (whence == SEEK_SET ? 0 : whence == SEEK_CUR ? reader.offset_ : reader.size_) + offset;
    return place > INT64_MAX ? ARCHIVE_FATAL : static_cast<la_int64_t>(reader.offset_ = place);
  });
  open([this, &file, begin]() -> std::string_view {
    block_.resize(std::min<std::uint64_t>(io::kStreamBlockSize, size_ - std::min(offset_, size_)));
    block_.resize(file.read_at(begin + offset_, block_));
    offset_ += block_.size();
    return block_;
  });
}

archive_entry* LibarchiveReader::next() {
  archive_entry* entry = nullptr;
  const int status = archive_read_next_header(handle_, &entry);
  if (failure_ || (status != ARCHIVE_OK && status != ARCHIVE_WARN && status != ARCHIVE_EOF)) fail();
  const char* const warning = status == ARCHIVE_WARN ? archive_error_string(handle_) : nullptr;
  // A name that cannot be converted keeps its bytes.
  warning_ = warning == nullptr || mentions(warning, {"converted"}) ? "" : warning;
  return status == ARCHIVE_EOF ? nullptr : entry;
}

void LibarchiveReader::give(archive_entry* entry, MemberSink& sink, const HeaderChain& headers,
                            ContentSource* content) {
  if (archive_entry_pathname(entry) == nullptr) fail();
  const std::string path = archive_entry_pathname(entry);
  const WarningHandler problem = [&](const std::string& what) { sink.problem(fmt::format("{}: {}", path, what)); };
  if (!warning_.empty()) problem(warning_);
  if (archive_entry_is_encrypted(entry) != 0) {
    throw Error(ErrorKind::unsupported, fmt::format("{}: {}: is encrypted; unpack it first", name_, path));
  }

  MemberContent own(*this, name_, path, std::max<la_int64_t>(archive_entry_size(entry), 0));
  if (content == nullptr) content = &own;
  if (const char* target = archive_entry_hardlink(entry)) {
    const bool has_content = archive_entry_size(entry) > 0 && archive_entry_filetype(entry) != AE_IFLNK;
    sink.add_link(path, target, has_content ? content : nullptr);
  } else {
    const Metadata metadata = member_metadata(entry, headers, problem);
    sink.add(path, metadata, S_ISREG(metadata.mode) ? content : nullptr);
  }
  if (archive_read_data_skip(handle_) < ARCHIVE_OK) fail(path);
}

std::pair<std::string_view, std::uint64_t> LibarchiveReader::read_block(std::string_view path) {
  const void* data = nullptr;
  std::size_t size = 0;
  la_int64_t offset = 0;
  while (size == 0) {
    const int status = archive_read_data_block(handle_, &data, &size, &offset);
    if (status < ARCHIVE_OK) fail(path);  // A wrong checksum is only a warning to libarchive.
    if (status == ARCHIVE_EOF) return {};
  }
  return {{static_cast<const char*>(data), size}, static_cast<std::uint64_t>(offset)};
}

std::uint64_t LibarchiveReader::position() const { return archive_filter_bytes(handle_, 0); }

void LibarchiveReader::fail(std::string_view path) const {
  if (failure_) std::rethrow_exception(failure_);
  const std::string where = path.empty() ? name_ : fmt::format("{}: {}", name_, path);
  const char* const words = archive_error_string(handle_);
  const std::string_view cause = words == nullptr ? "it ends too soon" : words;
  // libarchive has one status for both what is damaged and what it cannot read. Only its words differ.
  if (mentions(cause, {"ncrypted"})) throw Error(ErrorKind::unsupported, where + ": is encrypted; unpack it first");
  if (mentions(cause, {"upported", "n't support", "codec", "unable to run", "too large"})) {
    const char* const format = archive_format_name(handle_);
    throw Error(ErrorKind::unsupported, fmt::format("{}: vfpack cannot read this kind of {} file ({}); unpack it first",
                                                    where, format == nullptr ? "compressed" : format, cause));
  }
  if (cause == "Damaged 7-Zip archive" && !path.empty()) {
    throw Error(ErrorKind::unsupported, where +
                                            ": cannot be decoded: libarchive fails on some methods, such as PPMd "
                                            "behind a filter; '7z t' tells whether the file is whole");
  }
  throw Error(ErrorKind::damaged, fmt::format("{}: truncated or damaged: {}", where, cause));
}

std::unique_ptr<io::BlockStream> libarchive_filters(std::unique_ptr<io::BlockStream> stream, const std::string& name) {
  return std::make_unique<FilterStream>(std::move(stream), name);
}

}  // namespace vfarch::tree
