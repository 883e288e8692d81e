#include "recovery/inspection.h"

#include <fmt/format.h>

namespace vfarch::recovery {
namespace {

using format::Key;

/// For the pages that generations share, dictionaries, and the segments of blocks that lie in two extents.
constexpr std::uint64_t kCacheSize = 64U << 20;

struct TableWalk {
  void visit_page(format::SectionRef ref, const format::Page* parent, std::size_t parent_row,
                  const std::optional<Key>& bound) {
    std::shared_ptr<const format::Page> page;
    const bool is_sound = inspection.faults.attempt([&] {
      page = table.load(ref);
      if (parent != nullptr) format::check_child(*parent, parent_row, *page, bound);
    });
    if (!is_sound) return lose(parent != nullptr ? parent->key(parent_row) : Key{}, bound);
    inspection.expect_section(trailer, ref, format::kPageSection, table.schema().id);
    if (page->level() == 0 && shortcut && shortcut(*page, ref.offset)) return;
    for (std::size_t row = 0; row < page->size(); ++row) {
      const auto next = [&] { return row + 1 < page->size() ? page->key(row + 1) : bound; };
      if (page->level() == 0) {
        if (!inspection.faults.attempt([&] { visit(*page, row); })) lose(page->key(row), page->key(row));
      } else if (format::SectionRef child; inspection.faults.attempt([&] { child = page->child(row).ref; })) {
        visit_page(child, page.get(), row, next());
      } else {
        lose(page->key(row), next());
      }
    }
  }

  void lose(const Key& first, const std::optional<Key>& bound) {
    is_whole = false;
    if (lost) lost(first, bound);
  }

  Inspection& inspection;
  const format::Trailer& trailer;
  const read::Table& table;
  const Inspection::RecordVisitor& visit;
  const Inspection::LossVisitor& lost;
  const Inspection::LeafShortcut& shortcut;
  bool is_whole = true;
};

}  // namespace

Inspection::Inspection(const read::ArchiveFile& archive, unsigned thread_count)
    : file(archive), threads(thread_count), survey(archive), cache(kCacheSize), faults(archive.path()) {}

void Inspection::expect_section(const format::Trailer& trailer, format::SectionRef ref, format::SectionType type,
                                std::uint64_t identity) {
  const Section* const found = survey.at(ref.offset);
  if (ref.end() > trailer.offset) {
    faults.add(fmt::format("the section at byte {} does not lie before the trailer that refers to it", ref.offset));
  } else if (found == nullptr) {
    if (!overlapping(survey.gaps, {ref.offset, 1}).empty()) return;  // The gap is a fault already.
    faults.add(fmt::format("a reference leads to byte {}, where no section starts", ref.offset));
  } else if (found->frame.type != type || found->frame.identity != identity || found->frame.size != ref.size) {
    faults.add(fmt::format("the section at byte {} is not the one that was referred to", ref.offset));
  }
}

bool Inspection::verify_payload(const Section& section) {
  if (is_intact(file, section)) return true;
  faults.add(fmt::format("the section at byte {} fails its checksum", section.offset));
  return false;
}

bool Inspection::for_each_record(const format::Trailer& trailer, const read::Table& table, const RecordVisitor& visit,
                                 const LossVisitor& lost, const LeafShortcut& shortcut) {
  TableWalk walk{*this, trailer, table, visit, lost, shortcut};
  if (table.root_ref()) walk.visit_page(table.root_ref(), nullptr, 0, std::nullopt);
  return walk.is_whole;
}

}  // namespace vfarch::recovery
