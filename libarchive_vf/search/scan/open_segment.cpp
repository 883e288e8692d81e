#include "search/scan/open_segment.h"

#include "read/decode/compact_text.h"

namespace vfarch::search {

void OpenSegment::open(const format::SegmentRecord& record) {
  segment_.reset();  // Its memory is still warm, and the next one can have it.
  segment_ = store_.load(record, &imports_);
  codewords_ = {};
  stride_ = {};
}

std::span<char> OpenSegment::decode() {
  const std::span<char> text = text_.resize(fields().length);
  store_.read_whole(*segment_, text.data());
  return text;
}

std::span<char> OpenSegment::decode_filtered() {
  const std::span<char> text = text_.resize(fields().length);
  read::InOrderDecoder(*segment_->compact(), text.data(), format::plain_pool()).decode_to(fields().length);
  return text;
}

std::string_view OpenSegment::import_phrase(format::LocalSymbol symbol) const {
  const format::PhraseSpan span = head().nodes()[symbol];
  return {segment_->dictionary().text() + format::span_offset(span), format::span_length(span)};
}

std::span<const format::LocalSymbol> OpenSegment::codewords() {
  if (codewords_.empty()) {
    const std::span all = codeword_memory_.resize(fields().codeword_count);
    segment_->read_codewords(0, all);
    codewords_ = all;
  }
  return codewords_;
}

OpenSegment::Place OpenSegment::place_of_byte(std::uint32_t offset) {
  const std::span all = codewords();
  const std::uint8_t* const lengths = head().lengths();
  const format::BoundaryIndex::Stride stride = head().index().find(offset);
  Place place{stride.number * fields().stride, stride.begin};
  const std::uint32_t last = std::min(place.codeword + fields().stride, fields().codeword_count);
  for (; place.codeword < last; place.offset += lengths[all[place.codeword++]]) {
    if (place.offset + lengths[all[place.codeword]] > offset) return place;
  }
  format::index_disagrees();
}

std::uint32_t OpenSegment::offset_of(std::uint32_t codeword) {
  const std::span all = codewords();
  if (stride_.end == 0 || codeword < place_.codeword) {
    stride_ = head().index().find(0);
    place_ = {};
  }
  if (const std::uint32_t number = codeword / fields().stride; number != stride_.number) {
    while (stride_.number < number) stride_ = head().index().next(stride_);
    place_ = {number * fields().stride, stride_.begin};
  }
  const std::uint8_t* const lengths = head().lengths();
  Place place = place_;
  while (place.codeword < codeword) place.offset += lengths[all[place.codeword++]];
  if (place.offset + lengths[all[codeword]] > stride_.end) format::index_disagrees();
  place_ = place;
  return place.offset;
}

}  // namespace vfarch::search
