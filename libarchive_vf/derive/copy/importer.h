#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "derive/copy/catalog_loader.h"
#include "derive/copy/stream_copier.h"
#include "derive/copy/used_ranges.h"
#include "pack/assembly.h"

namespace vfarch::packing {

/// Brings trees and contents of other archives into the one that is being put together. Merging, pruning and joining
/// shards all do it this way.
///
/// Trees may be loaded at any time. Contents come from one archive at a time, in four steps: start(), want() each,
/// copy(), and then content() or moves() says where each has gone. Errors about damage do not name the archive. For one
/// thread.
class Importer {
 public:
  /// What a regular file's node had in its archive.
  struct Origin {
    InodeNumber inode = 0;
    std::uint64_t content = 0;
    format::ContentMark mark = format::ContentMark::unknown;
  };

  explicit Importer(Assembly& assembly);

  /// As load_catalog(), and notes the origins of the files.
  void load_tree(const read::Catalog& catalog, Tree& tree, NodeId top, LoadHandlers handlers);
  Origin origin(NodeId file) const { return file < origins_.size() ? origins_[file] : Origin(); }
  void set_origin(NodeId file, Origin origin);

  /// `from` must last until the next call. Its content stream must hold all that is wanted.
  void start(const read::Reader& from, Keep keep);

  /// `cursor` is on `catalog`, which may be an earlier generation's.
  void want(const read::Catalog& catalog, read::CatalogCursor& cursor, std::uint64_t content);
  bool is_wanted(std::uint64_t content) const { return source_->known[content].is_wanted; }

  /// The sizes of the wanted contents less their holes, added up.
  std::uint64_t wanted_bytes() const { return source_->wanted_bytes; }

  /// What copy() will do. After this, nothing more may be wanted.
  const CopyPlan& plan();
  void copy();
  const StreamMoves& moves() const { return source_->moves; }

  /// The new archive's content for a wanted one.
  ContentId content(const read::Catalog& catalog, read::CatalogCursor& cursor, std::uint64_t number,
                    format::ContentMark mark);

  /// Says that a content was packed again, and not copied.
  void adopt(std::uint64_t number, ContentId id) { source_->known.set(number, {.id = id}); }

  /// Gives the files among the nodes [first, end), which were loaded from `catalog`, their contents.
  void give_contents(const read::Catalog& catalog, Tree& tree, NodeId first, NodeId end);

 private:
  struct Known {
    bool is_wanted = false;
    ContentId id = 0;  ///< 0 until it is asked for.
  };

  struct Source {
    Source(const read::Reader& from, Keep chosen, SpillPool& pool)
        : reader(from), keep(chosen), used(chosen != Keep::used_segments), known(pool) {}

    const read::Reader& reader;
    Keep keep;
    UsedRanges used;
    SpillMap<std::uint64_t, Known> known;  ///< By the content's number.
    std::uint64_t wanted_bytes = 0;
    std::optional<CopyPlan> plan;
    StreamMoves moves;
  };

  Assembly& assembly_;
  StreamCopier copier_;
  SpillArray<Origin> origins_;  ///< By node.
  std::optional<Source> source_;
};

/// Whether `output` is the very archive at `input`.
bool is_in_place(const std::string& input, const std::string& output);

/// Deals with bytes after an input's last whole generation: they are a problem, or an Error if `output` replaces them.
void report_lost_tail(const read::Reader& input, bool in_place, Reporter& reporter);

/// What an archive's newest generation has, as a pack would ask for it. Damage to those sections is only a warning.
Extras extras_of(const read::Reader& input, const WarningHandler& warn);

/// `asked`, and what `had` has unless that is turned off.
Extras keep_extras(Extras asked, const Extras& had);

}  // namespace vfarch::packing
