#include "search/scan/content_finder.h"

#include <algorithm>

namespace vfarch::search {

const std::vector<format::Extent>& ContentFinder::extents_of(std::uint64_t number, std::uint32_t generation) {
  extents_.clear();
  if (number == 0) return extents_;
  if (!contents_.find({number})) {
    has_asked_another_catalog_ = true;
    const read::Catalog catalog(reader_.file(), reader_.cache(), reader_.trailer_of(generation));
    format::require(catalog.stream_size <= reader_.stream().size(),
                    "an earlier generation has more content than a later");
    return extents_ = read::extents_of(catalog, read::CatalogCursor(catalog).content(number));
  }
  const auto content = contents_.record<format::ContentRecord>();
  if (cursor_) {
    cursor_->move_to(content, 0);
  } else {
    cursor_.emplace(reader_.catalog(), content, 0);
  }
  do {
    extents_.push_back(cursor_->extent());
  } while (cursor_->next());
  return extents_;
}

bool point_alike(const format::Extent& a, const format::Extent& b) {
  if (a.kind != b.kind) return false;
  if (a.kind == format::ExtentKind::periodic)
    return a.offset == b.offset && a.source == b.source && a.period == b.period;
  return a.kind == format::ExtentKind::hole || a.source - a.offset == b.source - b.offset;
}

std::uint64_t shared_start(std::span<const format::Extent> a, std::span<const format::Extent> b) {
  std::uint64_t size = 0;
  while (!a.empty() && !b.empty() && point_alike(a[0], b[0])) {
    size = std::min(a[0].end(), b[0].end());
    if (a[0].end() == size) a = a.subspan(1);
    if (b[0].end() == size) b = b.subspan(1);
  }
  return size;
}

std::uint64_t for_each_content(const read::Reader& reader, std::uint64_t after,
                               const std::function<bool(std::uint64_t, std::span<const format::Extent>)>& visit) {
  ContentFinder finder(reader);
  read::Cursor cursor(reader.catalog().contents);
  for (bool more = cursor.floor({after}) ? cursor.next() : cursor.seek(0); more; more = cursor.next()) {
    if (!visit(cursor.key().first, finder.extents_of(cursor.key().first, reader.generation().number))) break;
    after = cursor.key().first;
  }
  return after;
}

}  // namespace vfarch::search
