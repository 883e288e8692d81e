// The order of a whole check, and its report. The stream, the contents and the trees have a checker each, beside this
// file. What is lost of the stream is traced here to the bytes of files, and so to the paths in each generation.

#include "recovery/check.h"

#include <tuple>
#include <unordered_map>

#include <fmt/format.h>

#include "format/catalog/read_times.h"
#include "io/parallel.h"
#include "io/remote_module.h"
#include "read/container/fingerprints.h"
#include "read/reader.h"
#include "read/signed/signed_source.h"
#include "recovery/content_check.h"
#include "recovery/parity.h"
#include "recovery/sealed_check.h"
#include "recovery/tree_check.h"
#include "search/index/index_facts.h"
#include "search/self/coverage.h"
#include "search/time/time_facts.h"

namespace vfarch {
namespace recovery {
namespace {

using format::SectionRecord;
using format::Trailer;

/// For the reader through which a search index is verified.
constexpr std::uint64_t kIndexCacheSize = 16U << 20;

/// The trees of several generations are checked side by side, as long as they have no more inodes than this.
constexpr std::uint64_t kInodesAtOnce = 16U << 20;

Ranges lost_bytes(const read::Catalog& catalog, const format::ContentRecord& content, const Ranges& lost_stream) {
  Ranges ranges;
  if (content.size == 0) return ranges;
  std::uint64_t done = 0;
  survives([&] {
    read::ExtentCursor cursor(catalog, content, 0);
    do {
      const format::Extent& extent = cursor.extent();
      if (extent.kind == format::ExtentKind::range) {
        for (const ByteRange& lost : overlapping(lost_stream, {extent.source, extent.length})) {
          const std::uint64_t begin = std::max(lost.offset, extent.source) - extent.source;
          extend(ranges, {extent.offset + begin, std::min(lost.end() - extent.source, extent.length) - begin});
        }
      } else if (extent.period != 0 && !overlapping(lost_stream, {extent.source, extent.period}).empty()) {
        extend(ranges, {extent.offset, extent.length});
      }
      done = extent.end();
    } while (cursor.next());
  });
  extend(ranges, {done, content.size - done});
  return ranges;
}

/// Joins the reports of one path in neighbouring generations.
std::vector<DamagedPath> joined(std::vector<DamagedPath> paths) {
  std::ranges::sort(paths, {}, [](const DamagedPath& one) { return std::tie(one.path, one.first_generation); });
  std::vector<DamagedPath> runs;
  for (DamagedPath& path : paths) {
    if (!runs.empty() && runs.back().path == path.path && runs.back().ranges == path.ranges &&
        runs.back().last_generation >= path.first_generation - 1) {
      runs.back().last_generation = path.last_generation;
    } else {
      runs.push_back(std::move(path));
    }
  }
  return runs;
}

class Checker {
 public:
  Checker(const read::ArchiveFile& file, const CheckOptions& options)
      : inspection_(file, io::thread_count(options.threads)),
        faults_(inspection_.faults),
        options_(options),
        stream_(inspection_) {}

  CheckReport run() {
    faults_.attempt([&] { read::check_header(inspection_.file); });
    find_trailers();
    check_chain();
    for (std::size_t i = 0; i < trailers_.size(); ++i) {
      add(trailers_[i], i + 1 == trailers_.size() || trailers_[i + 1].generation != trailers_[i].generation);
    }
    stream_.finish();
    check_contents();
    check_other_payloads();
    check_trees();
    check_indexes();
    if (faults_.empty()) check_fingerprints();
    if (faults_.empty()) check_parity(inspection_);
    return {.faults = faults_.list(),
            .paths = joined(std::move(paths_)),
            .archive_bytes = inspection_.file.size(),
            .generations = trailers_.empty() ? 0 : trailers_.back().generation,
            .has_parity = std::ranges::any_of(inspection_.survey.sections, [](const Section& section) {
              return section.frame.type == format::kParitySection;
            })};
  }

 private:
  struct Generation {
    Trailer trailer;                   ///< Its last.
    std::vector<std::uint64_t> index;  ///< The offsets of the search index's sections, rising.
    bool index_is_in_next = false;
    bool has_self_index = false;
  };

  void find_trailers() {
    const read::ArchiveFile& file = inspection_.file;
    const auto take = [&](std::uint64_t offset) {
      faults_.attempt([&] {
        const auto trailer = format::decode_trailer(read_what_is_there(file, offset, format::kTrailerSize), offset);
        if (trailer) trailers_.push_back(*trailer);
      });
    };
    for (const Section& section : inspection_.survey.sections) {
      if (section.frame.type == format::kTrailerSection) take(section.offset);
    }
    const auto end = [&] { return trailers_.empty() ? format::kHeaderSize : trailers_.back().end(); };
    if (end() + format::kTrailerSize <= file.size()) take(file.size() - format::kTrailerSize);
    if (trailers_.empty()) {
      faults_.add("it has no valid trailer: it is truncated, or its end is damaged");
    } else if (end() != file.size()) {
      faults_.add(fmt::format("the {} bytes after generation {} are incomplete or damaged", file.size() - end(),
                              trailers_.back().generation));
    }
    for (const ByteRange& gap : inspection_.survey.gaps) {
      if (gap.offset < end()) faults_.add(fmt::format("the frame at byte {} fails its checksum", gap.offset));
    }
  }

  void check_chain() {
    Trailer previous;
    for (const Trailer& trailer : trailers_) {
      try {
        format::check_features(trailer);
      } catch (const Error& error) {
        throw Error(error.kind(), fmt::format("{}: {}", inspection_.file.path(), error.what()));
      }
      inspection_.expect_section({.offset = trailer.end()}, {trailer.offset, format::kTrailerPayloadSize},
                                 format::kTrailerSection, trailer.generation);
      const bool follows = trailer.generation == previous.generation
                               ? trailer.catalog == previous.catalog && trailer.content_size == previous.content_size
                               : trailer.generation - 1 == previous.generation;
      if (!follows || trailer.previous_offset != previous.offset || trailer.previous_checksum != previous.checksum ||
          trailer.content_size < previous.content_size) {
        faults_.add(fmt::format("the trailer at byte {} does not follow from a valid one before it", trailer.offset));
      }
      previous = trailer;
    }
  }

  /// Whether a row of a table of sections lists the last trailer of an earlier generation.
  bool lists_generation(const format::Page& page, std::size_t row) const {
    const format::Key key = page.key(row);
    if (key != SectionRecord::key(format::kTrailerSection, key.second) || key.second - 1 >= generations_.size())
      return false;
    const Trailer& earlier = generations_[key.second - 1].trailer;
    return earlier.generation == key.second && page.number(row, 2) == earlier.offset &&
           page.number(row, 3) == format::kTrailerPayloadSize;
  }

  /// With `may_skip`, leaves that only list earlier generations are left out of the result.
  std::vector<SectionRecord> read_listed(const Trailer& trailer, bool may_skip) {
    std::vector<SectionRecord> listed;
    std::size_t generations_listed = 0;
    const auto shortcut = [&](const format::Page& leaf, std::uint64_t offset) {
      const auto [known, is_new] = generations_in_leaf_.try_emplace(offset);
      for (std::size_t row = 0; is_new && row < leaf.size(); ++row)
        known->second += lists_generation(leaf, row) ? 1 : 0;
      generations_listed += known->second;
      return may_skip && known->second == leaf.size();
    };
    const read::Table table(inspection_.file, inspection_.cache, SectionRecord::kSchema, trailer.sections);
    const auto visit = [&](const format::Page& page, std::size_t row) {
      const SectionRecord& record = listed.emplace_back(SectionRecord::from(page, row));
      inspection_.expect_section(trailer, record.ref, record.type, record.identity);
      if (record.type == format::kReadTimesSection) {
        faults_.attempt([&] {
          format::ReadTimes::decode(
              inspection_.file.read_section(record.ref, record.type, record.identity, format::kMaxCompressedSize));
        });
      }
      if (record.type != format::kRateSection || record.identity != 0) return;
      faults_.attempt(
          [&] { format::decode_rate(inspection_.file.read_section(record.ref, record.type, 0, format::kRateSize)); });
    };
    const bool is_whole = inspection_.for_each_record(trailer, table, visit, {}, shortcut);
    if (may_skip) return generations_listed == generations_.size() ? listed : read_listed(trailer, false);
    reachable_.clear();
    for (const SectionRecord& record : listed) {
      if (record.type == format::kTrailerSection) reachable_.emplace(record.identity, record.ref.offset);
    }
    for (const Generation& earlier : generations_) {
      if (!is_whole || reachable_.contains({earlier.trailer.generation, earlier.trailer.offset})) continue;
      faults_.add(fmt::format("the last trailer of generation {} is not listed", earlier.trailer.generation));
    }
    return listed;
  }

  void add(const Trailer& trailer, bool ends_generation) {
    const std::vector<SectionRecord> listed = read_listed(trailer, trailer.offset != trailers_.back().offset);
    stream_.add(trailer, listed);
    if (!ends_generation) return;
    Generation generation{trailer};
    for (const SectionRecord& record : listed) {
      generation.has_self_index |= record.type == format::kManifestSection;
      if (!format::is_of_search_index(record.type)) continue;
      generation.index.push_back(record.ref.offset);
    }
    std::ranges::sort(generation.index);
    generations_.push_back(std::move(generation));
  }

  void check_contents() {
    ContentCheck& contents = contents_.emplace(inspection_, stream_, options_);
    std::uint64_t last_inode = 0;
    for (std::size_t i = 0; i < generations_.size(); ++i) {
      const Trailer& trailer = generations_[i].trailer;
      faults_.attempt([&] {
        const read::Catalog catalog(inspection_.file, inspection_.cache, trailer);
        inspection_.expect_section(trailer, trailer.catalog, format::kCatalogSection, trailer.generation);
        faults_.require(catalog.root.last_inode >= last_inode, "a catalog's highest inode number falls");
        last_inode = catalog.root.last_inode;
        most_inodes_ = std::max(most_inodes_, catalog.root.inode_count);
        if (contents.add(trailer, catalog) && i != 0)
          generations_[i - 1].index_is_in_next =
              std::ranges::includes(generations_[i].index, generations_[i - 1].index);
      });
    }
    contents.finish();
  }

  /// Verifies the checksums of all payloads but the listed segments', which were verified as they were decoded.
  void check_other_payloads() {
    std::vector<std::uint64_t> done;
    for (const format::SegmentRecord& record : stream_.segments()) done.push_back(record.ref.offset);
    std::ranges::sort(done);
    const std::vector<Section>& sections = inspection_.survey.sections;
    io::parallel_for(sections.size(), inspection_.threads, [&](std::size_t i) {
      if (sections[i].frame.type == format::kSegmentSection && std::ranges::binary_search(done, sections[i].offset)) {
        return;
      }
      inspection_.verify_payload(sections[i]);
    });
  }

  void check_fingerprints() {
    io::parallel_for(trailers_.size(), inspection_.threads, [&](std::size_t i) {
      const std::optional<format::Fingerprint> found = read::find_fingerprint(inspection_.file, trailers_[i]);
      if (!found) return;
      const std::uint64_t start = format::start_of_commit(trailers_[i]);
      format::Hasher128 commit;
      read::hash_range(inspection_.file, {start, found->length - start}, commit);
      if (*found == format::Fingerprint::of(found->length, found->link, commit)) return;
      faults_.add(fmt::format("the fingerprint at byte {} is not that of the bytes before it", found->length));
    });
  }

  std::vector<DamagedPath> check_tree(const Trailer& trailer) {
    std::vector<DamagedPath> paths{{.path = "."}};
    faults_.attempt([&] {
      const Ranges lost = stream_.lost_to(trailer);
      const read::Catalog catalog(inspection_.file, inspection_.cache, trailer);
      TreeCheck tree(inspection_, trailer, catalog);
      if (faults_.empty()) return paths.clear();
      if (trailer.offset != trailers_.back().offset && !reachable_.contains({trailer.generation, trailer.offset}))
        return;
      paths = tree.damaged_paths([&](const format::ContentRecord& content) {
        return contents_->fails_its_digest(content.number) ? Ranges{{0, content.size}}
                                                           : lost_bytes(catalog, content, lost);
      });
    });
    for (DamagedPath& path : paths) path.first_generation = path.last_generation = trailer.generation;
    return paths;
  }

  void check_trees() {
    std::vector<std::vector<DamagedPath>> found(generations_.size());
    const std::uint64_t threads = std::clamp<std::uint64_t>(kInodesAtOnce / most_inodes_, 1, inspection_.threads);
    io::parallel_for(generations_.size(), static_cast<unsigned>(threads),
                     [&](std::size_t i) { found[i] = check_tree(generations_[i].trailer); });
    std::uint32_t previous = 0;
    for (std::size_t i = 0; i < found.size(); ++i) {
      const std::uint32_t number = generations_[i].trailer.generation;
      if (number - 1 > previous) paths_.push_back({".", previous + 1, number - 1});
      paths_.insert(paths_.end(), found[i].begin(), found[i].end());
      previous = number;
    }
  }

  /// Verifies the search indexes, unless there is a fault already, which this would only report again.
  void check_indexes() {
    std::set<std::uint64_t> verified_shards;
    std::vector<std::uint64_t> verified_filter;  // Checkpoints carry one along unchanged.
    for (const Generation& generation : generations_) {
      const bool checks_filter =
          !generation.index.empty() && !generation.index_is_in_next && generation.index != verified_filter;
      if (checks_filter) verified_filter = generation.index;
      if (!(checks_filter || generation.has_self_index) || !faults_.empty()) continue;
      faults_.attempt([&] {
        const read::Reader reader(std::make_unique<const read::ArchiveFile>(inspection_.file.source()),
                                  {generation.trailer}, {.cache_size = kIndexCacheSize});
        if (checks_filter) search::verify_index(reader, inspection_.threads);
        if (checks_filter) search::verify_times(reader, inspection_.threads);
        search::verify_self_indexes(reader, inspection_.threads, verified_shards);
      });
    }
  }

  Inspection inspection_;
  Faults& faults_;
  const CheckOptions& options_;
  StreamCheck stream_;
  std::optional<ContentCheck> contents_;
  std::vector<Trailer> trailers_;  ///< The valid ones, in the file's order.
  std::vector<Generation> generations_;
  /// The generations that the latest table of sections lists, each with its trailer's offset.
  std::set<std::pair<std::uint64_t, std::uint64_t>> reachable_;
  std::unordered_map<std::uint64_t, std::size_t> generations_in_leaf_;  ///< By the leaf's offset.
  std::uint64_t most_inodes_ = 1;                                       ///< In one generation.
  std::vector<DamagedPath> paths_;
};

/// The same check, of the bytes that the signature covers. So a forged block is damage, with the paths that need it.
CheckReport check_signed(const read::ArchiveFile& file, const CheckOptions& options) {
  Faults faults(file.path());
  std::shared_ptr<const read::SignedSource> verified;
  survives([&] { verified = read::verify_newest(file, read::find_end(file).trailer, options.keys); },
           [&](const Error& error) { faults.add("its signature cannot be verified: " + faults.cause_of(error)); });
  const read::ArchiveFile signed_part(verified ? verified->over(file.source(), read::UnsignedParity::as_it_is)
                                               : file.source());
  CheckReport report = Checker(signed_part, options).run();
  if (verified && report.faults.empty()) {
    faults.attempt([&] {
      read::verify_signed_parity(signed_part, verified->end().trailer, 0, io::thread_count(options.threads));
    });
  } else if (verified) {
    // The check takes a block that it cannot read for zeros, and so has not said why. The first few causes suffice.
    constexpr std::size_t kMostCauses = 100;
    for (std::uint64_t offset = 0, causes = 0; offset < signed_part.size() && causes < kMostCauses;
         offset += format::kSignedBlockSize) {
      causes += faults.attempt([&] { signed_part.read(offset, 1); }) ? 0 : 1;
    }
  }
  if (signed_part.size() != file.size())
    faults.add(fmt::format("the last {} bytes are not signed by a trusted key", file.size() - signed_part.size()));
  std::vector<std::string> all = faults.list();
  for (std::string& fault : report.faults) {
    if (std::ranges::count(all, fault) == 0) all.push_back(std::move(fault));
  }
  report.faults = std::move(all);
  report.archive_bytes = file.size();
  return report;
}

}  // namespace

CheckReport check(const read::ArchiveFile& file, const CheckOptions& options) {
  survives([&] { read::check_header(file); });  // What is no archive is refused before it is searched for frames.
  return read::asks_for_trust(options.keys) ? check_signed(file, options) : Checker(file, options).run();
}

}  // namespace recovery

CheckReport check(const std::string& archive_path, const CheckOptions& options) {
  const auto check_archive = [&](std::shared_ptr<const io::ByteSource> source) {
    return recovery::check(read::ArchiveFile(std::move(source)), options);
  };
  const auto source = io::open_source(archive_path, {.fresh = true});
  const std::optional<read::SealedFile> sealed = read::SealedFile::open(source);
  return sealed ? recovery::check_sealed(*sealed, options, check_archive) : check_archive(source);
}

}  // namespace vfarch
