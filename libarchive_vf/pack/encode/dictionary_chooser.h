#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "format/segment/dictionary_file.h"
#include "pack/encode/chunk_encoder.h"
#include "pack/encode/dictionary_trial.h"
#include "read/content/segment_store.h"
#include "write/archive_writer.h"

namespace vfarch::packing {

using DictionaryPtr = std::shared_ptr<const SharedDictionary>;

/// Decides which dictionary some content gets: one that the archive has, a new one, or none. For one thread.
class DictionaryChooser {
 public:
  /// `store` reads the dictionaries that `writer`'s archive already holds.
  DictionaryChooser(const ArchiveWriter& writer, const read::SegmentStore& store, const PackPlan& plan);

  /// Uses this dictionary from now on, and trains none. If there is little content, only the phrases that pay are
  /// stored.
  void impose(const format::DictionaryFile& file);

  /// Offers a dictionary that other archives have too, by its section's payload. From then on none is trained, and a
  /// merge stores each only once.
  void share(std::string payload);

  /// Whether choose() looks at its sample.
  bool needs_samples() const { return imposed_ || plan_.max_phrases != 0; }

  /// How large a sample it wants. Choosing among dictionaries takes far less than training one.
  std::size_t sample_size() const { return shared_.empty() ? plan_.sample_size : plan_.sample_size / 32; }

  /// Whether the sample should be the content's start, and not pieces from all over it.
  bool samples_start() const { return imposed_ || plan_.method == Method::lt_repair; }

  /// The dictionary for `input_size` bytes of content that are like `sample`. `pieces` gives that content, or is empty
  /// if it is not all known.
  DictionaryPtr choose(std::string sample, std::uint64_t input_size, const PieceSource& pieces = {});

  /// Whether choose() would train a dictionary to compete with the archive's. It then is propose() and decide().
  bool trains(std::uint64_t input_size) const;

  struct Proposal {
    std::string held_out;  ///< The part of the sample on which dictionaries are compared.
    std::optional<grammar::PhraseBook> trained;
  };

  /// Thread-safe. Without `has_rivals` nothing is held out, so the archive must have no dictionary.
  Proposal propose(std::string sample, std::uint64_t input_size, bool has_rivals, unsigned threads) const;
  DictionaryPtr decide(Proposal proposal, std::uint64_t input_size, const PieceSource& pieces);

  /// choose() for a stream, which cannot be sampled in advance. `window` is its next few chunks.
  DictionaryPtr choose_for_stream(std::span<const std::string_view> window, bool more_will_come);

  const DictionaryPtr& none() const { return none_; }

 private:
  DictionaryPtr make(grammar::PhraseBook book, grammar::LeftTallBook left_tall = {});
  DictionaryPtr make(std::vector<grammar::Rule> left_tall_rules);
  DictionaryPtr part_of_imposed(std::string_view content);
  DictionaryPtr best_shared(std::string& sample) const;
  void load_old();

  const ArchiveWriter& writer_;
  const read::SegmentStore& store_;
  const PackPlan& plan_;
  DictionaryPtr none_ = std::make_shared<const SharedDictionary>();
  DictionaryPtr imposed_;
  /// The archive has all of it, or soon will, so using it costs nothing more.
  bool imposed_is_stored_ = false;
  std::vector<std::uint32_t> old_numbers_;  ///< The archive's earlier dictionaries that are not loaded yet.
  std::deque<DictionaryPtr> recent_;
  std::vector<DictionaryPtr> shared_;
  std::uint32_t last_number_ = 0;
};

/// Adds a piece to a sample, unless it is noise or a run, which no dictionary helps.
void add_to_sample(std::string& sample, std::string_view piece);

/// Adds about `size` bytes of `text` to a sample, in pieces taken evenly.
void sample_evenly(std::string& sample, std::string_view text, std::size_t size);

}  // namespace vfarch::packing
