#include "search/scan/content_finder.h"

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

}  // namespace vfarch::search
