#include "search/lines/decoded_files.h"

#include <algorithm>
#include <array>

#include "decompress/decompress.h"
#include "io/parallel.h"

namespace vfarch::search {
namespace {

using format::ContentMark;

struct MarkedEncoding {
  ContentMark mark;
  std::string_view name;
  std::size_t mark_size;
};

constexpr std::array<MarkedEncoding, 5> kMarkedEncodings{{{ContentMark::utf8, "UTF-8", 3},
                                                          {ContentMark::utf16le, "UTF-16LE", 2},
                                                          {ContentMark::utf16be, "UTF-16BE", 2},
                                                          {ContentMark::utf32le, "UTF-32LE", 4},
                                                          {ContentMark::utf32be, "UTF-32BE", 4}}};

bool obeys_marks(const SearchOptions& options) { return !options.encoding.empty() && options.encoding != "none"; }

/// Null unless the mark is to be obeyed. That of UTF-8 matters only where it overrules a named encoding.
const MarkedEncoding* encoding_of(ContentMark mark, const SearchOptions& options) {
  const auto* const found = std::ranges::find(kMarkedEncodings, mark, &MarkedEncoding::mark);
  if (found == kMarkedEncodings.end()) return nullptr;
  return (mark == ContentMark::utf8 ? names_encoding(options) : obeys_marks(options)) ? found : nullptr;
}

bool may_hold_nul(const SearchPlan& plan, std::span<const FilePiece> pieces) {
  return std::ranges::any_of(pieces, [&](const FilePiece& piece) {
    const format::Extent& extent = piece.extent;
    if (piece.is_range()) return plan.segments[piece.segment].record.has_nul;
    return extent.kind == format::ExtentKind::hole || plan.reader.stream().segment_at(extent.source).has_nul;
  });
}

}  // namespace

bool names_encoding(const SearchOptions& options) { return obeys_marks(options) && options.encoding != "auto"; }

bool is_decoded(ContentMark mark, const SearchOptions& options) {
  if (format::is_compressed(mark)) return options.decompress;
  return (mark > ContentMark::none && encoding_of(mark, options) != nullptr) || names_encoding(options);
}

void choose_decoded_files(SearchPlan& plan, const SearchOptions& options, unsigned threads) {
  std::vector<PlannedFile*> doubtful;
  const bool looks_for_nuls = obeys_marks(options);
  const bool decodes_plain_files = names_encoding(options);
  for (PlannedFile& file : plan.files) {
    file.is_decoded = file.mark > ContentMark::none ? is_decoded(file.mark, options) : decodes_plain_files;
    const std::string_view path = plan.path(file);
    if (file.mark == ContentMark::unknown
            ? decompress::without_suffix(path) || (looks_for_nuls && may_hold_nul(plan, plan.pieces_of(file)))
            : file.mark == ContentMark::none && decompress::is_named_as_other_compressor(path) &&
                  decompress::without_suffix(path)) {
      doubtful.push_back(&file);
    }
  }
  std::ranges::sort(doubtful, {}, &PlannedFile::content);  // Which is mostly the order of the segments.
  io::parallel_for(doubtful.size(), io::thread_count(threads), [&](std::size_t i) {
    PlannedFile& file = *doubtful[i];
    std::string start(std::min<std::uint64_t>(format::kMarkedBytes, size_of(plan.pieces_of(file))), '\0');
    try {
      read_pieces(plan.reader, plan.pieces_of(file), 0, start);
      file.mark = format::mark_of(start);
      file.is_decoded = is_decoded(file.mark, options);
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::remote) throw;
      file.is_decoded = true;  // Its search then meets the fault, and reports it.
    }
  });
}

bool stays_compressed(const SearchPlan& plan, const PlannedFile& file, const SearchOptions& options) {
  if (format::is_compressed(file.mark)) return !file.is_decoded;
  return options.decompress && file.content_number != 0 && decompress::is_named_as_other_compressor(plan.path(file));
}

DecodedText open_decoded(const SearchPlan& plan, const PlannedFile& file, const SearchOptions& options,
                         const std::string& name, std::uint64_t size) {
  std::unique_ptr<io::BlockStream> stream = io::stream_from(
      [&plan, size, pieces = plan.pieces_of(file), offset = std::uint64_t{0}](std::span<char> buffer) mutable {
        buffer = buffer.first(std::min<std::uint64_t>(buffer.size(), std::min(size, size_of(pieces)) - offset));
        read_pieces(plan.reader, pieces, offset, buffer);
        offset += buffer.size();
        return buffer.size();
      });
  const auto mark = [&] { return format::mark_of(stream->peek(format::kMarkedBytes)); };
  if (options.decompress && format::is_compressed(mark())) stream = decompress::open(std::move(stream), name);
  const MarkedEncoding* const marked = encoding_of(mark(), options);
  if (marked == nullptr && !names_encoding(options)) return {std::move(stream)};
  if (marked != nullptr) stream->skip(marked->mark_size);
  auto transcoder =
      std::make_unique<Transcoder>(std::move(stream), marked != nullptr ? marked->name : options.encoding);
  Transcoder* const same = transcoder.get();
  return {std::move(transcoder), same};
}

}  // namespace vfarch::search
