#include "derive/copy/importer.h"

#include <sys/stat.h>

#include <algorithm>
#include <cassert>
#include <utility>

#include <fmt/format.h>

#include "format/container/parity.h"
#include "format/index/search_index.h"
#include "pack/self/self_index_writer.h"
#include "vfarch/tooling/remote.h"
#include "write/existing_file.h"

namespace vfarch::packing {

Importer::Importer(Assembly& assembly)
    : assembly_(assembly),
      copier_(assembly.archive(), assembly.settings().encoding, assembly.reporter()),
      origins_(assembly.pool()) {}

void Importer::load_tree(const read::Catalog& catalog, Tree& tree, NodeId top, LoadHandlers handlers) {
  handlers.file = [this, told = std::move(handlers.file)](NodeId node, const std::string& path,
                                                          const format::InodeRecord& record) {
    set_origin(node, {record.number, record.detail, record.mark});
    assembly_.reporter().advance(0);
    if (told) told(node, path, record);
  };
  load_catalog(catalog, tree, top, handlers);
}

void Importer::set_origin(NodeId file, Origin origin) {
  while (origins_.size() <= file) origins_.push_back({});
  origins_.edit(file) = origin;
}

void Importer::start(const read::Reader& from, Keep keep) { source_.emplace(from, keep, assembly_.pool()); }

void Importer::want(const read::Catalog& catalog, read::CatalogCursor& cursor, std::uint64_t content) {
  assert(!source_->plan);
  if (content == 0 || is_wanted(content)) return;
  format::require(catalog.stream_size <= source_->reader.stream().size(),
                  "an earlier generation has more content than a later");
  source_->known.set(content, {.is_wanted = true});
  const format::ContentRecord record = cursor.content(content);
  source_->wanted_bytes += std::min(record.size - record.hole_size, UINT64_MAX - source_->wanted_bytes);
  source_->used.add(read::extents_of(catalog, record));
}

const CopyPlan& Importer::plan() {
  if (!source_->plan) source_->plan.emplace(source_->reader, source_->used.sorted(), source_->keep);
  return *source_->plan;
}

void Importer::copy() { source_->moves = copier_.copy(source_->reader, plan()); }

ContentId Importer::content(const read::Catalog& catalog, read::CatalogCursor& cursor, std::uint64_t number,
                            format::ContentMark mark) {
  if (const ContentId id = source_->known[number].id; number == 0 || id != 0) return id;
  const format::ContentRecord record = cursor.content(number);
  const ContentId id =
      assembly_.contents().add_unlisted(record, moves().moved(read::extents_of(catalog, record)), mark);
  source_->known.set(number, {true, id});
  return id;
}

void Importer::give_contents(const read::Catalog& catalog, Tree& tree, NodeId first, NodeId end) {
  read::CatalogCursor cursor(catalog);
  for (NodeId node = first; node < end; ++node) {
    const Origin from = origin(node);
    if (from.content == 0 || !S_ISREG(tree[node].mode)) continue;
    const ContentId id = content(catalog, cursor, from.content, from.mark);
    tree.edit(node).content = id;
  }
}

bool is_in_place(const std::string& input, const std::string& output) {
  return output != "-" && (is_url(output) ? output == input : is_among(output, {&input, 1}));
}

void report_lost_tail(const read::Reader& input, bool in_place, Reporter& reporter) {
  if (input.end().tail == read::Tail::none) return;
  const std::string& name = input.file().path();
  if (!in_place) return reporter.problem(name + ": what follows its last whole generation is left out");
  throw Error(ErrorKind::refused,
              fmt::format("{}: the bytes after generation {} may hold another, so the archive is not replaced; "
                          "'vfarch repair' may restore it, or name another output",
                          name, input.end().trailer.generation));
}

Extras extras_of(const read::Reader& input, const WarningHandler& warn) {
  Extras extras;
  const read::Table sections(input.file(), input.cache(), format::SectionRecord::kSchema, input.end().trailer.sections);
  extras.search_index = static_cast<bool>(read::find_section(sections, format::kSeamSection, 0));
  for (const SelfIndexMethod method : {SelfIndexMethod::slp, SelfIndexMethod::esp}) {
    if (read::find_section(sections, format::kManifestSection, static_cast<std::uint64_t>(shard_method(method))))
      (extras.self_index ? extras.other_self_index : extras.self_index) = method;
  }
  const format::SectionRef rate = read::find_section(sections, format::kRateSection, 0);
  try {
    if (rate)
      extras.parity = format::decode_rate(input.file().read_section(rate, format::kRateSection, 0, format::kRateSize));
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) throw;
    if (warn) warn(input.file().path() + ": the rate of its parity is damaged, so a copy has none without --parity");
  }
  return extras;
}

Extras keep_extras(Extras asked, const Extras& had) {
  if (!asked.parity) asked.parity = had.parity;
  if (asked.no_index) return asked;
  asked.search_index |= had.search_index;
  for (const std::optional<SelfIndexMethod> method : {had.self_index, had.other_self_index}) {
    if (method && method != asked.self_index) (asked.self_index ? asked.other_self_index : asked.self_index) = method;
  }
  return asked;
}

}  // namespace vfarch::packing
