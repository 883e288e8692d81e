#include "decompress/decompress.h"

#include <strings.h>

#include <fmt/format.h>

#include "decompress/decoder.h"
#include "format/catalog/content_mark.h"
#include "format/catalog/records.h"

namespace vfarch::decompress {
namespace {

using format::ContentMark;

/// Finds each member by its magic, and has the decoder of its format read it.
class MemberStream : public io::BlockStream {
 public:
  MemberStream(std::unique_ptr<io::BlockStream> source, std::string name, Options options)
      : source_(std::move(source)), input_{*source_, std::move(name)}, options_(std::move(options)) {}

 private:
  std::string_view produce() override {
    while (true) {
      if (!is_in_member_ && !start_member()) return {};
      const Decoder::Output output = decoder_->decode({buffer_.get(), io::kStreamBlockSize});
      is_in_member_ = !output.ends_member;
      if (!output.bytes.empty()) return output.bytes;
    }
  }

  /// False at the end of the file.
  bool start_member() {
    while (true) {
      // Zeros fill a tape's record, and xz allows them between members.
      if (source_->position() != 0) source_->discard_zeros();
      if (!format::is_skippable_frame(source_->peek(format::kMarkedBytes))) break;
      input_.take(4);
      input_.drop(input_.take_number(4));
    }
    const std::string_view start = source_->peek(format::kMarkedBytes);
    const ContentMark mark = format::mark_of(start);
    if (!format::is_compressed(mark)) {
      if (source_->position() == 0) {
        throw Error(ErrorKind::damaged,
                    {.file = input_.name, .cause = "is not in gzip, zstd, xz, bzip2 or lz4 format"});
      }
      if (!start.empty()) report_trailing_bytes();
      return false;
    }
    if (mark != mark_) make_decoder(mark);
    decoder_->start();
    return true;
  }

  void report_trailing_bytes() {
    if (!options_.on_trailing_bytes) {
      input_.damaged(fmt::format("the bytes from offset {} on are no member", source_->position()));
    }
    options_.on_trailing_bytes(source_->discard());
  }

  void make_decoder(ContentMark mark) {
    decoder_.reset();
    switch (mark_ = mark) {
      case ContentMark::gzip:
        input_.format = "gzip";
        decoder_ = gzip_decoder(input_);
        break;
      case ContentMark::zstd:
        input_.format = "zstd";
        decoder_ = zstd_decoder(input_, options_.max_window);
        break;
      case ContentMark::xz:
        input_.format = "xz";
        decoder_ = xz_decoder(input_, options_.max_window);
        break;
      case ContentMark::bzip2:
        input_.format = "bzip2";
        decoder_ = bzip2_decoder(input_);
        break;
      default:
        input_.format = "lz4";
        decoder_ = lz4_decoder(input_);
    }
  }

  std::unique_ptr<io::BlockStream> source_;
  Input input_;
  Options options_;
  ContentMark mark_ = ContentMark::none;
  std::unique_ptr<Decoder> decoder_;
  bool is_in_member_ = false;
  std::unique_ptr<char[]> buffer_ = std::make_unique_for_overwrite<char[]>(io::kStreamBlockSize);
};

}  // namespace

std::unique_ptr<io::BlockStream> open(std::unique_ptr<io::BlockStream> source, std::string name, Options options) {
  return std::make_unique<MemberStream>(std::move(source), std::move(name), std::move(options));
}

std::optional<std::string_view> without_suffix(std::string_view name) {
  for (const std::string_view suffix : {".gz", ".zst", ".xz", ".bz2", ".lz4"}) {
    if (name.size() <= suffix.size() || name[name.size() - suffix.size()] != '.') continue;
    const std::string_view rest = name.substr(0, name.size() - suffix.size());
    if (::strncasecmp(name.data() + rest.size(), suffix.data(), suffix.size()) != 0) continue;
    if (format::is_valid_name(rest.substr(rest.rfind('/') + 1))) return rest;
  }
  return std::nullopt;
}

}  // namespace vfarch::decompress
