#include "pack/encode/chunk_encoder.h"

#include <algorithm>

#include "grammar/compact/compact.h"
#include "grammar/stop_rule.h"
#include "pack/encode/content_kind.h"
#include "pack/encode/filter_chooser.h"

namespace vfarch::packing {
namespace {

/// The length of a stored segment. Its head, which is page checksums, is then 1 KiB.
constexpr std::size_t kStoredSegmentSize = 1U << 20;

std::uint32_t count_newlines(std::string_view text) {
  std::uint32_t total = 0;
  // A sum in one byte lets the compiler count a whole vector at a time.
  for (std::size_t at = 0; at < text.size(); at += 240) {
    std::uint8_t count = 0;
    for (const char byte : text.substr(at, 240)) count = static_cast<std::uint8_t>(count + (byte == '\n' ? 1 : 0));
    total += count;
  }
  return total;
}

class ChunkEncoder {
 public:
  ChunkEncoder(const SharedDictionary& dictionary, const PackPlan& plan) : dictionary_(dictionary), plan_(plan) {}

  void store(std::string_view text) {
    const std::size_t size = plan_.blocked.segment_size != 0 ? plan_.blocked.segment_size : kStoredSegmentSize;
    for (std::size_t at = 0; at < text.size(); at += size) {
      add(text.substr(at, size), format::encode_stored_segment(text.substr(at, size)), false);
    }
  }

  void compress(std::string_view text, const format::Filter& filter) {
    if (filter.kind() == format::SegmentFilter::none) return build(text, text, plan_.blocked, filter);
    std::string filtered(text);
    filter.apply(format::default_kernel(), filtered);
    grammar::BlockedSettings settings = plan_.blocked;
    settings.alignment = filter.alignment();
    build(text, filtered, settings, filter);
  }

  /// Cuts the text into segments of about equal length, unless their length was given.
  void compress_compactly(std::string_view text, std::uint64_t content_offset) {
    const std::size_t size = plan_.blocked.segment_size != 0
                                 ? plan_.blocked.segment_size
                                 : format::divide_up(text.size(), format::divide_up(text.size(), plan_.compact_size));
    for (std::size_t at = 0; at < text.size(); at += size) {
      const std::string_view part = text.substr(at, size);
      build_compact(part, choose_filter(part, ContentKind::plain, content_offset + at, plan_));
    }
  }

  std::vector<PackedSegment> take() { return std::move(segments_); }

 private:
  /// `spelt` is what the grammar derives: `text` after `filter`.
  void build(std::string_view text, std::string_view spelt, const grammar::BlockedSettings& settings,
             const format::Filter& filter) {
    const grammar::SegmentSink sink = [&](const grammar::Grammar& grammar, std::size_t length) {
      const format::SegmentGrammar segment = grammar::to_segment(grammar);
      const bool shares = segment.imports.back() >= grammar::kByteLeaves;
      const std::size_t offset = spelt.size() - text.size();
      const bool is_changed =
          filter.kind() != format::SegmentFilter::none && !text.starts_with(spelt.substr(offset, length));
      const format::Filter part = is_changed ? filter.part(offset, length) : format::Filter();
      format::EncodedSegment encoded = format::encode_segment(segment, dictionary_.book.dictionary(),
                                                              shares ? dictionary_.number : 0, plan_.stride, part);
      if (encoded.payload.size() < length) {
        add(text.substr(0, length), std::move(encoded), shares);
      } else {
        store(text.substr(0, length));
      }
      text.remove_prefix(length);
    };
    if (plan_.method == Method::lt_repair) return dictionary_.left_tall.build(spelt, settings, sink);
    grammar::build_blocked(spelt, dictionary_.book, settings, sink);
  }

  void build_compact(std::string_view text, const format::Filter& filter) {
    std::string spelt;
    spelt.reserve(text.size() + grammar::kParseSlack);
    spelt = text;
    if (filter.kind() != format::SegmentFilter::none) filter.apply(format::default_kernel(), spelt);
    const auto segment = grammar::build_compact(std::move(spelt), dictionary_.book, plan_.effort, plan_.stride);
    if (!segment) return store(text);
    const auto is_shared = [](std::span<const std::uint32_t> phrases) {
      return !phrases.empty() && phrases.back() >= grammar::kByteLeaves;
    };
    const bool shares = is_shared(segment->imports) ||
                        std::ranges::any_of(segment->code.classes, is_shared, &format::SymbolClass::phrases);
    format::EncodedSegment encoded = format::encode_segment(*segment, shares ? dictionary_.number : 0, filter);
    encoded.payload.size() < text.size() ? add(text, std::move(encoded), shares) : store(text);
  }

  void add(std::string_view text, format::EncodedSegment encoded, bool uses_dictionary) {
    const format::SegmentRecord record{.length = static_cast<std::uint32_t>(text.size()),
                                       .newlines = count_newlines(text),
                                       .has_nul = text.find('\0') != std::string_view::npos};
    segments_.push_back({record, std::move(encoded), uses_dictionary});
  }

  const SharedDictionary& dictionary_;
  const PackPlan& plan_;
  std::vector<PackedSegment> segments_;
};

}  // namespace

std::vector<PackedSegment> encode_chunk(std::string_view chunk, std::uint64_t content_offset,
                                        const SharedDictionary& dictionary, const PackPlan& plan) {
  ChunkEncoder encoder(dictionary, plan);
  std::size_t at = 0;
  for (const auto [length, kind] : split_by_kind(chunk, !plan.compact)) {
    const std::string_view text = chunk.substr(at, length);
    if (kind == ContentKind::noise) {
      encoder.store(text);
    } else if (plan.compact) {
      encoder.compress_compactly(text, content_offset + at);
    } else {
      encoder.compress(text, choose_filter(text, kind, content_offset + at, plan));
    }
    at += length;
  }
  return encoder.take();
}

}  // namespace vfarch::packing
