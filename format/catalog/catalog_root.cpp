#include "format/catalog/catalog_root.h"

namespace vfarch::format {
namespace {

constexpr unsigned kHasAttributes = 1;
constexpr unsigned kHasDate = 2;

}  // namespace

std::string CatalogRoot::encode() const {
  require(label.size() <= kMaxLabelSize, "a label is too long");
  std::string out;
  for (const SectionRef ref : {inodes, entries, contents, extents}) put_ref(out, ref);
  for (const std::uint64_t number : {inode_count, last_inode, size, data_size}) put<std::uint64_t>(out, number);
  put<std::int64_t>(out, date.value_or(0));
  put<std::uint8_t>(out, (has_attributes ? kHasAttributes : 0) | (date ? kHasDate : 0));
  return out + label;
}

CatalogRoot CatalogRoot::decode(std::string_view payload) {
  Fields fields(payload, "a catalog");
  CatalogRoot root;
  for (SectionRef* ref : {&root.inodes, &root.entries, &root.contents, &root.extents}) *ref = take_ref(fields);
  for (std::uint64_t* number : {&root.inode_count, &root.last_inode, &root.size, &root.data_size}) {
    *number = fields.take<std::uint64_t>();
  }
  const auto date = fields.take<std::int64_t>();
  const unsigned flags = fields.take<std::uint8_t>();
  root.has_attributes = (flags & kHasAttributes) != 0;
  if ((flags & kHasDate) != 0) root.date = date;
  root.label = fields.rest();
  if (root.label.size() > kMaxLabelSize) fields.fail("has a label that is too long");
  if (!root.inodes) fields.fail("has no inodes");
  if (root.inode_count == 0 || root.inode_count > root.last_inode || root.last_inode > kMaxOffset ||
      root.data_size > root.size) {
    fields.fail("has impossible totals");
  }
  return root;
}

}  // namespace vfarch::format
