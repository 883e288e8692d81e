#include "format/catalog/records.h"

#include <sys/stat.h>

#include "format/segment/segment.h"

namespace vfarch::format {
namespace {

static_assert(S_IFIFO == 0010000 && S_IFCHR == 0020000 && S_IFDIR == 0040000 && S_IFBLK == 0060000 &&
                  S_IFREG == 0100000 && S_IFLNK == 0120000 && S_IFSOCK == 0140000,
              "the format's file types are Linux's");

std::uint32_t narrow(const Page& page, std::size_t row, std::size_t column, std::uint64_t most = UINT32_MAX) {
  require(page.number(row, column) <= most, "a table holds a number that is out of range");
  return static_cast<std::uint32_t>(page.number(row, column));
}

// The bits of an inode's number 7.
constexpr std::uint64_t kTimeIsUnreliable = 1;
constexpr std::uint64_t kIsMadeUp = 2;

bool has_nul(std::string_view text) { return text.find('\0') != std::string_view::npos; }

// Where an inode's number 7 keeps these two.
constexpr unsigned kMarkShift = 2;
constexpr std::uint64_t kMarkMask = 15;
constexpr unsigned kCompressedSizeShift = 32;

/// A mark that a later version defines says nothing to this one.
ContentMark mark_in(std::uint64_t flags) {
  const auto mark = static_cast<ContentMark>(flags >> kMarkShift & kMarkMask);
  return mark <= ContentMark::lzip ? mark : ContentMark::unknown;
}

bool fits_its_type(const InodeRecord& inode) {
  if (inode.number == kRootInodeNumber) {
    return S_ISDIR(inode.mode) && inode.detail == kRootInodeNumber && inode.text.empty();
  }
  switch (inode.mode & S_IFMT) {
    case S_IFDIR:
      return inode.detail != 0 && inode.detail != inode.number && is_valid_name(inode.text);
    case S_IFLNK:
      return inode.detail == 0 && !inode.text.empty() && inode.text.size() <= kMaxLinkTargetSize &&
             !has_nul(inode.text);
    case S_IFREG:
    case S_IFCHR:
    case S_IFBLK:
      return inode.text.empty();
    case S_IFIFO:
    case S_IFSOCK:
      return inode.detail == 0 && inode.text.empty();
    default:
      return false;
  }
}

}  // namespace

bool is_valid_name(std::string_view name) {
  return !name.empty() && name.size() <= kMaxNameSize && name != "." && name != ".." &&
         name.find('/') == std::string_view::npos && !has_nul(name);
}

bool is_valid_attribute_name(std::string_view name) {
  return !name.empty() && name.size() <= kMaxAttributeNameSize && !has_nul(name);
}

std::string encode_attributes(const AttributeViews& attributes) {
  std::string out;
  for (const auto& [name, value] : attributes) {
    put_text(out, name);
    put_text(out, value);
  }
  return out;
}

AttributeViews decode_attributes(std::string_view bytes) {
  Fields fields(bytes, "a list of attributes");
  AttributeViews attributes;
  while (!fields.rest().empty()) {
    const std::string_view name = fields.text();
    if (!is_valid_attribute_name(name)) fields.fail("has an invalid name");
    if (!attributes.empty() && name <= attributes.back().first) fields.fail("has names repeated or out of order");
    attributes.emplace_back(name, fields.text());
  }
  return attributes;
}

std::optional<std::string_view> InodeRecord::fault() const {
  if (number == 0 || number > kMaxOffset || links == 0) return "an inode has a wrong number or link count";
  if (mode > UINT16_MAX || !fits_its_type(*this)) return "an inode has a type, name or link target that is not valid";
  if (nanoseconds >= 1'000'000'000) return "an inode has an impossible time";
  if (user.size() > kMaxOwnerNameSize || group.size() > kMaxOwnerNameSize || has_nul(user) || has_nul(group)) {
    return "an inode has an invalid owner's name";
  }
  if (attributes.size() > kMaxAttributesSize) return "an inode has more than 4 MiB of attributes";
  return std::nullopt;
}

void InodeRecord::add_to(Page& page) const {
  if (const auto cause = fault()) damaged(*cause);
  const std::uint64_t flags = (time_is_unreliable ? kTimeIsUnreliable : 0) | (is_made_up ? kIsMadeUp : 0) |
                              static_cast<std::uint64_t>(mark) << kMarkShift |
                              std::uint64_t{compressed_size} << kCompressedSizeShift;
  page.add({number, mode, links, uid, gid, static_cast<std::uint64_t>(seconds), nanoseconds, flags, detail},
           {text, user, group, attributes});
}

InodeRecord InodeRecord::from(const Page& page, std::size_t row) {
  const InodeRecord inode{.number = page.number(row, 0),
                          .mode = narrow(page, row, 1),
                          .links = narrow(page, row, 2),
                          .uid = narrow(page, row, 3),
                          .gid = narrow(page, row, 4),
                          .seconds = static_cast<std::int64_t>(page.number(row, 5)),
                          .nanoseconds = narrow(page, row, 6),
                          .time_is_unreliable = (page.number(row, 7) & kTimeIsUnreliable) != 0,
                          .is_made_up = (page.number(row, 7) & kIsMadeUp) != 0,
                          .detail = page.number(row, 8),
                          .text = page.text(row, 0),
                          .user = page.text(row, 1),
                          .group = page.text(row, 2),
                          .attributes = page.text(row, 3),
                          .mark = mark_in(page.number(row, 7)),
                          .compressed_size = static_cast<std::uint32_t>(page.number(row, 7) >> kCompressedSizeShift)};
  if (const auto cause = inode.fault()) damaged(*cause);
  return inode;
}

void EntryRecord::add_to(Page& page) const {
  require(is_valid_name(name), "a directory has an invalid name in it");
  page.add({directory, inode}, {name});
}

EntryRecord EntryRecord::from(const Page& page, std::size_t row) {
  require(is_valid_name(page.text(row, 0)), "a directory has an invalid name in it");
  return {.directory = page.number(row, 0), .name = page.text(row, 0), .inode = page.number(row, 1)};
}

void check_entry(const EntryRecord& entry, const InodeRecord& inode) {
  require(!S_ISDIR(inode.mode) || (inode.detail == entry.directory && inode.text == entry.name),
          "a directory is listed in a place that is not its own");
}

void ContentRecord::add_to(Page& page) const {
  require(size <= kMaxOffset, "a file has an impossible size");
  page.add({number, size, hole_size, digest});
}

ContentRecord ContentRecord::from(const Page& page, std::size_t row) {
  const ContentRecord content{page.number(row, 0), page.number(row, 1), page.number(row, 2), page.number(row, 3)};
  require(content.number != 0 && content.size != 0 && content.size <= kMaxOffset && content.hole_size <= content.size,
          "a file has an impossible size");
  return content;
}

void ExtentRecord::add_to(Page& page, std::uint64_t content, const Extent& extent) {
  page.add({content, extent.offset, static_cast<std::uint8_t>(extent.kind), extent.source, extent.period});
}

Extent ExtentRecord::from(const Page& page, std::size_t row, std::uint64_t end, std::uint64_t stream_size) {
  const std::uint64_t offset = page.number(row, 1);
  require(offset < end, "an extent lies outside its file");
  const Extent extent{.offset = offset,
                      .length = end - offset,
                      .source = page.number(row, 3),
                      .period = narrow(page, row, 4),
                      .kind = static_cast<ExtentKind>(narrow(page, row, 2, static_cast<int>(ExtentKind::periodic)))};
  require((extent.kind == ExtentKind::periodic) == (extent.period != 0) &&
              (extent.kind != ExtentKind::hole || extent.source == 0),
          "an extent has fields that its kind does not have");
  const std::uint64_t used = extent.kind == ExtentKind::range ? extent.length : extent.period;
  require(extent.source <= stream_size && used <= stream_size - extent.source, "an extent lies outside the content");
  return extent;
}

void SegmentRecord::add_to(Page& page) const {
  page.add({content_offset, length, ref.offset, ref.size, head_size, newlines, has_nul});
}

SegmentRecord SegmentRecord::from(const Page& page, std::size_t row) {
  const SegmentRecord segment{.content_offset = page.number(row, 0),
                              .length = narrow(page, row, 1, kMaxSegmentLength),
                              .ref = make_ref(page.number(row, 2), page.number(row, 3)),
                              .head_size = narrow(page, row, 4, kMaxHeadSize),
                              .newlines = narrow(page, row, 5),
                              .has_nul = narrow(page, row, 6, 1) != 0};
  require(segment.content_offset <= kMaxOffset && segment.length != 0 && segment.head_size < segment.ref.size &&
              segment.newlines <= segment.length,
          "the table of segments has an impossible record");
  return segment;
}

void SectionRecord::add_to(Page& page) const {
  page.add({static_cast<std::uint32_t>(type), identity, ref.offset, ref.size});
}

SectionRecord SectionRecord::from(const Page& page, std::size_t row) {
  return {SectionType{narrow(page, row, 0)}, page.number(row, 1), make_ref(page.number(row, 2), page.number(row, 3))};
}

}  // namespace vfarch::format
