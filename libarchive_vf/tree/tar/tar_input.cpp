#include "tree/tar/tar_input.h"

#include <vector>

#include <archive.h>
#include <fmt/core.h>
#include <isa-l/igzip_lib.h>

#include "io/file.h"
#include "vfarch/error.h"

namespace vfarch::tree {
namespace {

constexpr std::size_t kBlockSize = 128U << 10;
constexpr std::string_view kGzipMagic = "\x1F\x8B\x08";

class FileStream : public BlockStream {
 public:
  FileStream(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

 private:
  std::string_view produce() override { return {buffer_.data(), io::read(descriptor_, buffer_, name_)}; }

  int descriptor_;
  std::string name_;
  std::vector<char> buffer_ = std::vector<char>(kBlockSize);
};

/// libarchive does not verify gzip's checksum. ISA-L does.
class GzipStream : public BlockStream {
 public:
  GzipStream(std::unique_ptr<BlockStream> source, std::string name)
      : source_(std::move(source)), name_(std::move(name)) {
    isal_inflate_init(&state_);
    state_.crc_flag = ISAL_GZIP;
  }

 private:
  std::string_view produce() override {
    while (true) {
      if (input_.empty()) input_ = source_->next();
      if (state_.block_state == ISAL_BLOCK_FINISH) {
        // Another member may follow, or the zeros that fill a tape's record.
        if (input_.empty()) return {};
        input_.remove_prefix(std::min(input_.find_first_not_of('\0'), input_.size()));
        if (input_.empty()) continue;
        isal_inflate_reset(&state_);
        state_.crc_flag = ISAL_GZIP;
      }
      const bool at_end = input_.empty();
      if (const std::string_view block = inflate(); !block.empty()) return block;
      if (at_end && state_.block_state != ISAL_BLOCK_FINISH) {
        throw Error(ErrorKind::damaged, fmt::format("{}: truncated: the gzip data stops before its end", name_));
      }
    }
  }

  std::string_view inflate() {
    state_.next_in = reinterpret_cast<std::uint8_t*>(const_cast<char*>(input_.data()));
    state_.avail_in = static_cast<std::uint32_t>(input_.size());
    state_.next_out = reinterpret_cast<std::uint8_t*>(buffer_.data());
    state_.avail_out = kBlockSize;
    if (isal_inflate(&state_) < 0) throw Error(ErrorKind::damaged, fmt::format("{}: damaged gzip data", name_));
    input_.remove_prefix(input_.size() - state_.avail_in);
    return {buffer_.data(), kBlockSize - state_.avail_out};
  }

  std::unique_ptr<BlockStream> source_;
  std::string name_;
  std::string_view input_;
  inflate_state state_{};
  std::vector<char> buffer_ = std::vector<char>(kBlockSize);
};

/// Every other compression that libarchive knows, and none.
class FilterStream : public BlockStream {
 public:
  FilterStream(std::unique_ptr<BlockStream> source, std::string name)
      : source_(std::move(source)), name_(std::move(name)), feed_(*source_), handle_(archive_read_new()) {
    archive_read_support_filter_all(handle_.get());
    archive_read_support_format_raw(handle_.get());
    archive_read_support_format_empty(handle_.get());
    if (feed_.open(handle_.get()) < ARCHIVE_WARN) feed_.fail(handle_.get(), name_);
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(handle_.get(), &entry);
    if (status < ARCHIVE_WARN) feed_.fail(handle_.get(), name_);
    ended_ = status == ARCHIVE_EOF;
  }

 private:
  std::string_view produce() override {
    const void* data = nullptr;
    std::size_t size = 0;
    la_int64_t offset = 0;
    while (!ended_ && size == 0) {
      const int status = archive_read_data_block(handle_.get(), &data, &size, &offset);
      if (status < ARCHIVE_OK) feed_.fail(handle_.get(), name_);
      ended_ = status == ARCHIVE_EOF;
    }
    return ended_ ? std::string_view() : std::string_view(static_cast<const char*>(data), size);
  }

  std::unique_ptr<BlockStream> source_;
  std::string name_;
  LibarchiveFeed feed_;
  Libarchive handle_;
  bool ended_ = false;
};

}  // namespace

void FreeLibarchive::operator()(archive* handle) const { archive_read_free(handle); }

std::unique_ptr<BlockStream> stream_file(int descriptor, const std::string& name) {
  return std::make_unique<FileStream>(descriptor, name);
}

std::unique_ptr<BlockStream> decompress(std::unique_ptr<BlockStream> stream, const std::string& name) {
  if (stream->peek().starts_with(kGzipMagic)) return std::make_unique<GzipStream>(std::move(stream), name);
  return std::make_unique<FilterStream>(std::move(stream), name);
}

int LibarchiveFeed::open(archive* handle) {
  const auto read = [](archive*, void* self, const void** data) -> la_ssize_t {
    auto& feed = *static_cast<LibarchiveFeed*>(self);
    try {
      const std::string_view block = feed.stream_.next();
      *data = block.data();
      return static_cast<la_ssize_t>(block.size());
    } catch (...) {
      feed.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  };
  return archive_read_open(handle, this, nullptr, read, nullptr);
}

void LibarchiveFeed::fail(archive* handle, std::string_view name) const {
  if (failure_) std::rethrow_exception(failure_);
  const char* cause = archive_error_string(handle);
  throw Error(ErrorKind::damaged,
              fmt::format("{}: truncated or damaged: {}", name, cause == nullptr ? "it ends too soon" : cause));
}

}  // namespace vfarch::tree
