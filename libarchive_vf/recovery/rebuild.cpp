// rebuild.h has the idea. Here the sections are cut into *runs*, one for each trailer, and each is copied or rebuilt.

#include "recovery/rebuild.h"

#include "format/container/sealed.h"
#include "read/container/fingerprints.h"
#include "recovery/copy.h"
#include "recovery/faults.h"
#include "recovery/writer_state.h"
#include "write/settings.h"
#include "write/signer.h"

namespace vfarch::recovery {
namespace {

using format::kTrailerSection;
using format::kTrailerSize;

bool is_page_of(const Section& section, const format::Schema& schema) {
  return section.frame.type == format::kPageSection && section.frame.identity == schema.id;
}

bool is_table(const Section& section) {
  return is_page_of(section, format::SegmentRecord::kSchema) || is_page_of(section, format::SectionRecord::kSchema);
}

/// The sections from one trailer to the next, in the order that vfpack gives them. The body holds all that cannot be
/// made again, and ends with the catalog or with optional sections. The ending is tables, the fingerprint, a signature,
/// parity and the trailer.
struct Run {
  std::span<const Section> sections;
  std::size_t body_size = 0;  ///< In sections; 0 if the catalog is lost.
  const Section* catalog = nullptr;
  std::uint64_t bound = 0;  ///< The end of the trailer, or else the start of what follows.
  bool has_trailer = false;
  bool is_last = false;

  std::uint64_t body_end() const { return sections[body_size - 1].end(); }
  std::span<const Section> ending() const { return sections.subspan(body_size); }
};

/// One way to write an ending.
struct Attempt {
  /// Copy the intact table pages, since another version of zstd would write them differently.
  bool keeps_pages = false;
  int zstd_level = 0;
  bool has_fingerprint = true;  ///< Earlier releases wrote none.
  bool keeps_signature = false;
};

class Rebuilder {
 public:
  Rebuilder(const read::ArchiveFile& input, packing::ArchiveWriter& writer)
      : input_(input), survey_(input), writer_(writer), output_(writer.output()) {}

  std::uint64_t run() {
    writer_.copy(format::encode_header());
    std::uint64_t whole = 0;
    bool is_done = false;
    for (std::span rest(survey_.sections); !rest.empty();) {
      // It belongs to no generation, and is copied with the run that follows.
      if (rest[0].frame.type == format::kFillerSection) {
        rest = rest.subspan(1);
        continue;
      }
      const Run run = next_run(rest);
      rest = rest.subspan(run.sections.size());
      generation_ = run.sections[0].frame.generation;
      const bool is_rebuilt = run.body_size != 0 && !is_sound(run) && rebuild(run);
      if (!is_rebuilt) copy_up_to(run.sections.back().end(), input_, writer_);
      if (is_rebuilt || run.has_trailer) whole = output_.size();
      // A rebuilt ending may be a few bytes shorter than the lost one. Less than a trailer's worth of input left over
      // cannot have been a generation, and does not count as dropped.
      is_done = is_rebuilt && run.is_last &&
                (run.has_trailer ? run.bound == input_.size() : whole + kTrailerSize > run.bound);
    }
    if (whole == 0) return input_.size();
    writer_.rewind(whole);
    return is_done ? 0 : input_.size() - std::min(whole, input_.size());
  }

 private:
  Run next_run(std::span<const Section> rest) const {
    const std::uint32_t generation = rest[0].frame.generation;
    std::size_t size = 0;
    const auto take_while = [&](const auto& belongs) {
      while (size < rest.size() && rest[size].frame.generation == generation && belongs(rest[size])) ++size;
    };
    const auto next_is = [&](format::SectionType type) {
      return size < rest.size() && rest[size].frame.type == type && rest[size].frame.generation == generation;
    };
    Run run;
    if (generation == generation_) {
      take_while(
          [](const Section& one) { return format::is_optional(one.frame.type) && !is_in_ending(one.frame.type); });
      run.body_size = size;
    }
    if (size == 0) {
      take_while([](const Section& one) {
        return one.frame.type != format::kCatalogSection && one.frame.type != kTrailerSection;
      });
      if (next_is(format::kCatalogSection)) {
        run.catalog = &rest[size++];
        if (next_is(format::kRateSection) && rest[size].offset == run.catalog->end()) ++size;
        run.body_size = size;
      }
    }
    take_while([](const Section& one) { return is_table(one) || is_in_ending(one.frame.type); });
    run.has_trailer = next_is(kTrailerSection);
    run.sections = rest.first(size + (run.has_trailer ? 1 : 0));
    run.is_last = run.sections.size() == rest.size();
    run.bound = run.has_trailer ? run.sections.back().end() : run.is_last ? input_.size() : rest[size].offset;
    return run;
  }

  bool is_sound(const Run& run) const {
    return run.has_trailer && overlapping(survey_.gaps, {run.body_end(), run.bound - run.body_end()}).empty() &&
           std::ranges::all_of(run.ending(), [&](const Section& section) { return is_intact(input_, section); });
  }

  /// What the output's last trailer says, if the output ends with one that can be read.
  std::optional<packing::WriterState> load_writer_state() const {
    if (output_.size() == format::kHeaderSize) return packing::WriterState();
    std::optional<packing::WriterState> state;
    survives([&] {
      const auto base = read::Reader::open(output_.open_for_reading(), {.cache_size = 0});
      if (base->end().tail == read::Tail::none) state = packing::WriterState::of(*base);
    });
    return state;
  }

  bool rebuild(const Run& run) {
    std::optional<packing::WriterState> state = load_writer_state();
    if (!state) return false;
    const std::uint64_t start = state->trailer.generation == 0 ? 0 : state->trailer.end();
    copy_up_to(run.body_end(), input_, writer_);
    read::hash_range(*output_.open_for_reading(), {start, output_.size() - start}, state->commit);
    const std::optional<format::Signature> signature = signature_of(run);
    if (signature && state->link)
      state->link = packing::link_with_signer(*state->link, signature->minisig.key, signature->statement.name);
    const bool had_fingerprint = take_link(run, *state);
    add_to_writer_state(*state, input_, run.sections, writer_.threads());
    if (state->generation != run.sections[0].frame.generation) return false;

    // Try each zstd level. The best attempt ends where the lost ending did, and agrees with most of its surviving
    // bytes.
    std::optional<Attempt> best;
    std::pair<bool, std::uint64_t> best_score;
    const auto consider = [&](Attempt attempt) {
      if (!write_ending(run, *state, attempt, signature) || (!run.is_last && output_.size() > run.bound)) return;
      const std::pair score(output_.size() == run.bound,
                            count_equal(input_, *output_.open_for_reading(), run.body_end(), run.bound));
      if (best && score <= best_score) return;
      best = attempt;
      best_score = score;
    };
    for (const bool keeps_pages : {true, false}) {
      for (const int level : packing::kZstdLevels) {
        if (signature) consider({keeps_pages, level, true, true});
        consider({keeps_pages, level});
        if (!had_fingerprint) consider({keeps_pages, level, false});
      }
    }
    if (best && write_ending(run, *state, *best, signature)) return true;
    writer_.rewind(run.body_end());
    return false;
  }

  /// Returns whether the run has a fingerprint's frame. Its link is kept if that is intact, as it may be a random one.
  bool take_link(const Run& run, packing::WriterState& state) const {
    for (const Section& section : run.ending()) {
      if (section.frame.type != format::kFingerprintSection) continue;
      const std::string bytes = read_what_is_there(input_, section.offset, format::kFingerprintSize);
      if (const auto found = format::decode_fingerprint(bytes, section.offset)) state.link = found->link;
      return true;
    }
    return false;
  }

  /// It cannot be made again without the key, so it is kept if all its sections are intact.
  std::optional<format::Signature> signature_of(const Run& run) const {
    std::optional<format::Signature> signature;
    for (const Section& section : run.ending()) {
      if (!format::is_part_of_signature(section.frame.type)) continue;
      if (!is_intact(input_, section)) return std::nullopt;
      survives([&] {
        signature = format::decode_signature(read_what_is_there(input_, section.offset, format::kSignatureSize),
                                             section.offset);
      });
    }
    if (!signature) return std::nullopt;
    const format::Statement& statement = signature->statement;
    return overlapping(survey_.gaps, {statement.length, statement.offset - statement.length}).empty() ? signature
                                                                                                      : std::nullopt;
  }

  bool write_ending(const Run& run, packing::WriterState state, Attempt attempt,
                    const std::optional<format::Signature>& signature) {
    writer_.rewind(run.body_end());
    for (const Section& page : run.ending()) {
      if (!attempt.keeps_pages || page.offset != output_.size() || !is_table(page) || !is_intact(input_, page)) break;
      copy_up_to(page.end(), input_, writer_);
      read::hash_range(input_, {page.offset, page.end() - page.offset}, state.commit);
      // Hand the kept page to the writer as the table's previous root, so that it shares the pages under it and does
      // not write them again. The true root is its table's last page, and so is the one that stays.
      (is_page_of(page, format::SegmentRecord::kSchema) ? state.trailer.segments : state.trailer.sections) = page.ref();
    }
    const format::SectionRef catalog = run.catalog != nullptr ? run.catalog->ref() : state.trailer.catalog;
    if (!attempt.has_fingerprint) state.link.reset();
    writer_.resume(std::move(state), attempt.zstd_level);
    try {
      writer_.end_generation(catalog, [&] {
        if (!attempt.keeps_signature) return;
        format::require(writer_.size() == signature.value().statement.length,
                        "the tables do not end where the signature starts");
        copy_up_to(signature.value().statement.offset + format::kSignatureSize, input_, writer_);
      });
      return true;
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::damaged) throw;
      return false;
    }
  }

  const read::ArchiveFile& input_;
  const Survey survey_;
  packing::ArchiveWriter& writer_;
  const packing::Output& output_;
  std::uint32_t generation_ = 0;  ///< Of the run before.
};

}  // namespace

std::uint64_t rebuild_from_frames(const read::ArchiveFile& input, packing::ArchiveWriter& writer) {
  return Rebuilder(input, writer).run();
}

}  // namespace vfarch::recovery
