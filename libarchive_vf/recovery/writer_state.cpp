#include "recovery/writer_state.h"

#include "io/parallel.h"
#include "recovery/faults.h"

namespace vfarch::recovery {
namespace {

using format::SegmentRecord;

/// For dictionaries.
constexpr std::uint64_t kTableCacheSize = 32U << 20;

/// Leaves the record's length 0 if the head is lost, and its counts 0 if part of the body is.
void describe_segment(const read::ArchiveFile& file, const read::SegmentStore& store, SegmentRecord& record) {
  survives([&] {
    const std::string start = file.read(record.ref.offset + format::kFrameSize, 2 * sizeof(std::uint32_t));
    SegmentRecord found = record;
    found.head_size = format::load<std::uint32_t>(start.data());
    found.length = format::load<std::uint32_t>(&start[sizeof(std::uint32_t)]);
    if (found.head_size > format::kMaxHeadSize || found.head_size >= found.ref.size || found.length == 0 ||
        found.length > format::kMaxSegmentLength || found.content_offset > format::kMaxOffset) {
      return;
    }
    const auto segment = store.load(found);
    record = found;
    std::string text(record.length, '\0');
    store.read_whole(*segment, text.data());
    record.newlines = static_cast<std::uint32_t>(std::ranges::count(text, '\n'));
    record.has_nul = text.find('\0') != std::string::npos;
  });
}

/// The features that a segment uses or a trailer states. None if the section is too damaged to say.
format::Features features_of(const read::ArchiveFile& file, const Section& section) {
  format::Features features = 0;
  survives([&] {
    if (section.frame.type == format::kTrailerSection) {
      const auto trailer = format::decode_trailer(file.read(section.offset, format::kTrailerSize), section.offset);
      if (trailer) features = trailer->required_features;
    } else if (section.frame.type == format::kSegmentSection) {
      const std::uint64_t start = section.offset + format::kFrameSize;
      const auto head_size = format::load<std::uint32_t>(file.read(start, sizeof(std::uint32_t)).data());
      if (head_size > std::min(format::kMaxHeadSize, section.frame.size)) return;
      features = format::segment_features(file.read(start, head_size));
    }
  });
  return features;
}

/// The table of segments must cover the stream without a gap, so a lost segment gets placeholder records. Reading
/// through one reports damage.
void add_segment(packing::WriterState& state, const SegmentRecord& record) {
  const auto end = [&] { return state.segments.empty() ? 0 : state.segments.back().content_end(); };
  if (record.length == 0 || record.content_offset < end()) return;
  const std::uint64_t room =
      record.ref.offset - std::min(record.ref.offset, state.segments.empty() ? 0 : state.segments.back().ref.end());
  if ((record.content_offset - end()) / format::kMaxSegmentLength > room / format::kFrameSize) return;
  while (end() < record.content_offset) {
    const std::uint64_t length = std::min<std::uint64_t>(record.content_offset - end(), format::kMaxSegmentLength);
    state.segments.push_back({end(), static_cast<std::uint32_t>(length), {record.ref.offset - 1, 1}});
  }
  state.segments.push_back(record);
}

void add_segments(packing::WriterState& state, const read::ArchiveFile& file, std::span<const Section> sections,
                  unsigned threads) {
  read::Cache cache(kTableCacheSize);
  const read::Table table(file, cache, SegmentRecord::kSchema, {});
  std::map<std::uint64_t, SegmentRecord> records;
  for (const Section& section : sections) {
    if (section.frame.type != format::kPageSection || section.frame.identity != SegmentRecord::kSchema.id) continue;
    survives([&] {
      const auto page = table.load(section.ref());
      for (std::size_t row = 0; page->level() == 0 && row < page->size(); ++row) {
        records[page->key(row).first] = SegmentRecord::from(*page, row);
      }
    });
  }
  std::vector<SegmentRecord*> unknown;
  for (const Section& section : sections) {
    if (section.frame.type != format::kSegmentSection) continue;
    const SegmentRecord record{.content_offset = section.frame.identity, .ref = section.ref()};
    if (const auto [place, is_new] = records.emplace(record.content_offset, record); is_new) {
      unknown.push_back(&place->second);
    }
  }
  const auto find_dictionary = [&](std::uint32_t number) {
    const auto found = state.listed.find({format::kDictionarySection, number});
    format::require(found != state.listed.end(), "a segment's dictionary is missing");
    return found->second;
  };
  const read::SegmentStore store(file, cache, format::default_kernel(), find_dictionary, false);
  io::parallel_for(unknown.size(), threads, [&](std::size_t i) { describe_segment(file, store, *unknown[i]); });
  for (const auto& [offset, record] : records) add_segment(state, record);
}

}  // namespace

void add_to_writer_state(packing::WriterState& state, const read::ArchiveFile& file, std::span<const Section> sections,
                         unsigned threads) {
  for (const Section& section : sections) {
    const format::SectionType type = section.frame.type;
    if (type == format::kCatalogSection) state.start_generation();
    state.features |= features_of(file, section);
    if (type == format::kRateSection && !survives([&] {
          state.protection.percent = format::decode_rate(file.read_section(section.ref(), type, 0, format::kRateSize));
        })) {
      continue;
    }
    if (type == format::kDictionarySection || (format::is_optional(type) && !is_in_ending(type))) {
      state.listed[{type, section.frame.identity}] = section.ref();
    }
  }
  add_segments(state, file, sections, threads);
}

}  // namespace vfarch::recovery
