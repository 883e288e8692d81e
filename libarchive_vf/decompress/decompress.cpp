#include "decompress/decompress.h"

#include <strings.h>

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "decompress/decoder.h"
#include "format/catalog/content_mark.h"
#include "format/catalog/records.h"

namespace vfarch::decompress {
namespace {

using format::ContentMark;

template <std::unique_ptr<Decoder> (*Make)(Input&)>
std::unique_ptr<Decoder> with_fixed_window(Input& input, std::uint64_t /*max_window*/) {
  return Make(input);
}

struct Format {
  ContentMark mark;
  std::string_view name;
  std::string_view suffix;
  std::unique_ptr<Decoder> (*make_decoder)(Input& input, std::uint64_t max_window);
};

/// One for each mark that is_compressed().
constexpr std::array<Format, 8> kFormats{{{ContentMark::gzip, "gzip", "gz", with_fixed_window<gzip_decoder>},
                                          {ContentMark::zstd, "zstd", "zst", zstd_decoder},
                                          {ContentMark::xz, "xz", "xz", xz_decoder},
                                          {ContentMark::bzip2, "bzip2", "bz2", with_fixed_window<bzip2_decoder>},
                                          {ContentMark::lz4, "lz4", "lz4", with_fixed_window<lz4_decoder>},
                                          {ContentMark::compress, "compress", "Z", with_fixed_window<compress_decoder>},
                                          {ContentMark::lzma, "lzma", "lzma", lzma_decoder},
                                          {ContentMark::lzip, "lzip", "lz", lzip_decoder}}};

constexpr auto kOtherSuffixes = std::to_array<std::string_view>(
    {"z", "lzma", "lz", "br", "lzo", "lrz", "bz3", "sz", "snappy", "zz", "zip", "7z", "rar"});

/// In either case, and after a dot. Every file of a search is asked, so most are refused by one or two bytes.
bool has_suffix(std::string_view name, std::string_view suffix) {
  return name.size() > suffix.size() && (name.back() | 0x20) == (suffix.back() | 0x20) &&
         name[name.size() - suffix.size() - 1] == '.' &&
         ::strncasecmp(&name[name.size() - suffix.size()], suffix.data(), suffix.size()) == 0;
}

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
        throw Error(
            ErrorKind::damaged,
            {.file = input_.name, .cause = "is not in gzip, zstd, xz, bzip2, lz4, compress, lzma or lzip format"});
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
    const Format& format = *std::ranges::find(kFormats, mark_ = mark, &Format::mark);
    input_.format = format.name;
    decoder_ = format.make_decoder(input_, options_.max_window);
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
  for (const Format& format : kFormats) {
    if (!has_suffix(name, format.suffix)) continue;
    const std::string_view rest = name.substr(0, name.size() - format.suffix.size() - 1);
    if (format::is_valid_name(rest.substr(rest.rfind('/') + 1))) return rest;
  }
  return std::nullopt;
}

bool is_named_as_compressed(std::string_view name) {
  static constexpr std::array<bool, 256> kEndsSuffix = [] {
    std::array<bool, 256> ends{};
    for (const Format& format : kFormats) ends[static_cast<unsigned char>(format.suffix.back() | 0x20)] = true;
    for (const std::string_view suffix : kOtherSuffixes) ends[static_cast<unsigned char>(suffix.back())] = true;
    return ends;
  }();
  return !name.empty() && kEndsSuffix[static_cast<unsigned char>(name.back() | 0x20)] &&
         (without_suffix(name) || is_named_as_other_compressor(name));
}

bool is_named_as_other_compressor(std::string_view name) {
  return std::ranges::any_of(kOtherSuffixes, [&](std::string_view suffix) { return has_suffix(name, suffix); });
}

}  // namespace vfarch::decompress
