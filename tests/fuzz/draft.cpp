#include "fuzz/draft.h"

#include <algorithm>
#include <array>

#include "format/catalog/records.h"
#include "format/index/search_index.h"
#include "format/segment/segment.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

constexpr std::string_view kMark = "\xfe<|>";
constexpr std::array kSchemas{InodeRecord::kSchema,  EntryRecord::kSchema,   ContentRecord::kSchema,
                              ExtentRecord::kSchema, SegmentRecord::kSchema, SectionRecord::kSchema};

constexpr std::size_t kFrameSizeField = 16;

using Column = std::vector<std::uint64_t>;

void put_column(std::string& out, const Column& column) {
  out += '\0';
  for (const std::uint64_t value : column) put_varint(out, value);
}

Column take_column(Fields& fields, std::size_t rows) {
  const auto coding = fields.take<std::uint8_t>();
  if (coding > 2) fields.fail("has an unknown coding");
  Column column;
  for (std::uint64_t previous = 0; column.size() < rows; previous = column.back()) {
    const std::uint64_t value = coding == 2 ? fields.take<std::uint64_t>() : fields.varint();
    column.push_back(coding == 1 ? previous + (value >> 1 ^ (0 - (value & 1))) : value);
  }
  return column;
}

/// Writes sections one after the other, and turns their numbers into references.
class Sealer {
 public:
  void add(std::string_view section) {
    Choices choices(section);
    const SectionType type{choices.take<std::uint32_t>()};
    const auto identity = choices.take<std::uint64_t>();
    const std::string payload = seal(type, identity, std::string(choices.rest()));
    const std::uint32_t generation = type == kTrailerSection ? static_cast<std::uint32_t>(identity) : generation_ + 1;
    const SectionRef ref = refs_.emplace_back(make_ref(archive.size(), payload.size()));
    archive += encode_frame({type, generation, identity, ref.size, checksum(payload)}, ref.offset) + payload;
    if (type != kTrailerSection) return;
    generation_ = generation;
    previous_trailer_ = ref.offset;
    previous_checksum_ = checksum(payload);
  }

  std::string archive = encode_header();

 private:
  std::string seal(SectionType type, std::uint64_t identity, std::string payload) const {
    if (type == kSegmentSection) return seal_segment(payload);
    if (type == kDictionarySection) return zstd_frame(payload);
    if (type == kFilterSection) return seal_filter(payload);
    if (type == kPageSection) {
      if (identity - 1 < kSchemas.size()) succeeds([&] { payload = link_page(payload, kSchemas[identity - 1]); });
      return zstd_frame(payload);
    }
    if (type == kCatalogSection) link_fields(payload, {0, 12, 24, 36});
    if (type == kTrailerSection) {
      std::string start;
      put<std::uint64_t>(start, archive.size());
      put<std::uint64_t>(start, previous_trailer_);
      put<std::uint32_t>(start, previous_checksum_);
      payload.insert(0, start);
      link_fields(payload, {36, 48, 60});
    }
    return payload;
  }

  /// Its header, then whole pages.
  static std::string seal_filter(std::string_view draft) {
    Choices choices(draft);
    std::string payload(choices.bytes(kFilterHeaderSize - 4));
    put<std::uint32_t>(payload, checksum(payload));
    for (std::uint32_t number = 0; !choices.rest().empty(); ++number) {
      std::string page(choices.bytes(kFilterPageSize - 4));
      page.resize(kFilterPageSize - 4, '\xff');
      put<std::uint32_t>(page, checksum(page, number));
      payload += page;
    }
    return payload;
  }

  void link(std::uint64_t& offset, std::uint64_t& size) const {
    if (size != 0 || offset - 1 >= refs_.size()) return;
    size = refs_[offset - 1].size;
    offset = refs_[offset - 1].offset;
  }

  void link_fields(std::string& payload, std::initializer_list<std::size_t> places) const {
    for (const std::size_t at : places) {
      if (at + 12 > payload.size()) return;
      auto offset = load<std::uint64_t>(&payload[at]);
      std::uint64_t size = load<std::uint32_t>(&payload[at + 8]);
      link(offset, size);
      std::memcpy(&payload[at], &offset, 8);
      std::memcpy(&payload[at + 8], &size, 4);
    }
  }

  std::string link_page(const std::string& page, const Schema& schema) const {
    Fields fields(page, "a page");
    const bool is_leaf = fields.take<std::uint8_t>() == 0;
    if (is_leaf && schema.id < SegmentRecord::kSchema.id) return page;
    const std::size_t rows = fields.take<std::uint16_t>();
    for (int before = is_leaf ? 2 : schema.key_numbers + 1; before > 0; --before) take_column(fields, rows);
    std::string linked = page.substr(0, page.size() - fields.rest().size());
    Column offsets = take_column(fields, rows);
    Column sizes = take_column(fields, rows);
    for (std::size_t row = 0; row < rows; ++row) link(offsets[row], sizes[row]);
    put_column(linked, offsets);
    put_column(linked, sizes);
    return linked.append(fields.rest());
  }

  std::vector<SectionRef> refs_;
  std::uint32_t generation_ = 0;
  std::uint64_t previous_trailer_ = 0;
  std::uint32_t previous_checksum_ = 0;
};

std::string draft_page(unsigned level, std::span<const Draft::Row> rows) {
  std::string page;
  put<std::uint8_t>(page, level);
  put<std::uint16_t>(page, rows.size());
  std::vector<Column> columns(rows[0].numbers.size() + rows[0].texts.size());
  for (const Draft::Row& row : rows) {
    auto column = columns.begin();
    for (const std::uint64_t number : row.numbers) column++->push_back(number);
    for (const std::string& text : row.texts) column++->push_back(text.size());
  }
  for (const Column& column : columns) put_column(page, column);
  for (std::size_t text = 0; text < rows[0].texts.size(); ++text) {
    for (const Draft::Row& row : rows) page += row.texts[text];
  }
  return page;
}

}  // namespace

std::vector<std::string_view> split(std::string_view input) {
  std::vector<std::string_view> pieces;
  for (std::size_t end = input.find(kMark); end != std::string_view::npos; end = input.find(kMark)) {
    pieces.push_back(input.substr(0, end));
    input.remove_prefix(end + kMark.size());
  }
  pieces.push_back(input);
  return pieces;
}

std::string join(const std::vector<std::string>& pieces) {
  std::string input;
  for (const std::string& piece : pieces) input.append(&piece == pieces.data() ? "" : kMark).append(piece);
  return input;
}

std::string zstd_frame(std::string_view bytes) {
  constexpr std::size_t kMaxBlock = 128U << 10;
  std::string frame = "\x28\xb5\x2f\xfd\xa0";  // One window, whose size takes four bytes.
  put<std::uint32_t>(frame, bytes.size());
  Choices blocks(bytes);
  do {
    const std::string_view block = blocks.bytes(kMaxBlock);
    put<std::uint32_t>(frame, block.size() << 3 | (blocks.rest().empty() ? 1 : 0));
    frame.pop_back();
    frame += block;
  } while (!blocks.rest().empty());
  return frame;
}

std::vector<std::size_t> frames_of(const std::string& archive) {
  std::vector<std::size_t> offsets;
  for (std::size_t at = kHeaderSize; at + kFrameSize <= archive.size();) {
    offsets.push_back(at);
    at += kFrameSize + load<std::uint32_t>(&archive[at + kFrameSizeField]);
  }
  if (archive.size() >= kTrailerSize) offsets.push_back(archive.size() - kTrailerSize);
  return offsets;
}

void fill_checksum(std::string& archive, std::size_t at, std::string_view covered) {
  const std::uint32_t value = checksum(covered);
  if (load<std::uint32_t>(&archive[at]) == 0) std::memcpy(&archive[at], &value, sizeof value);
}

void seal_frame(std::string& archive, std::size_t offset) {
  const auto size = load<std::uint32_t>(&archive[offset + kFrameSizeField]);
  fill_checksum(archive, offset + kFrameChecksums, std::string_view(archive).substr(offset + kFrameSize, size));
  std::string covered = archive.substr(offset, kFrameSize - 4);
  put<std::uint64_t>(covered, offset);
  fill_checksum(archive, offset + kFrameSize - 4, covered);
}

std::string draft_segment(std::string_view payload) {
  const auto head_size = load<std::uint32_t>(payload.data());
  const std::string_view body = payload.substr(head_size);
  const std::string_view head = payload.substr(4, head_size - 8 - 4 * divide_up(body.size(), kBodyPageSize));
  std::string draft;
  put<std::uint32_t>(draft, head.size());
  return draft.append(head).append(body);
}

std::string seal_segment(std::string_view draft) {
  Choices choices(draft);
  const std::string_view head = choices.bytes(choices.take<std::uint32_t>());
  const std::string_view body = choices.rest();
  std::string payload;
  put<std::uint32_t>(payload, head.size() + 8 + 4 * divide_up(body.size(), kBodyPageSize));
  payload += head;
  while (!choices.rest().empty()) put<std::uint32_t>(payload, checksum(choices.bytes(kBodyPageSize)));
  put<std::uint32_t>(payload, checksum(payload));
  return payload.append(body);
}

std::uint64_t Draft::add(SectionType type, std::uint64_t identity, std::string_view payload) {
  std::string& section = sections.emplace_back();
  put<std::uint32_t>(section, static_cast<std::uint32_t>(type));
  put<std::uint64_t>(section, identity);
  section += payload;
  return sections.size();
}

std::uint64_t Draft::add_table(const Schema& schema, std::vector<Row> rows, std::size_t rows_per_page) {
  for (unsigned level = 0; !rows.empty(); ++level) {
    std::vector<Row> parents;
    for (std::size_t first = 0; first < rows.size(); first += rows_per_page) {
      const std::span page(&rows[first], std::min(rows_per_page, rows.size() - first));
      std::uint64_t records = 0;
      for (const Row& row : page) records += level == 0 ? 1 : row.numbers[schema.key_numbers];
      Row& parent = parents.emplace_back(page[0]);
      parent.numbers.resize(schema.key_numbers);
      parent.texts.resize(schema.key_text ? 1 : 0);
      parent.numbers.insert(parent.numbers.end(), {records, add(kPageSection, schema.id, draft_page(level, page)), 0});
    }
    if (parents.size() == 1) return sections.size();
    rows = std::move(parents);
  }
  return 0;
}

std::string Draft::seal() const {
  Sealer sealer;
  for (const std::string& section : sections) sealer.add(section);
  return std::move(sealer.archive);
}

}  // namespace vfarch::fuzz
