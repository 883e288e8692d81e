#pragma once

#include <deque>
#include <memory>
#include <string>

#include "format/dictionary_file.h"
#include "pack/encode/chunk_encoder.h"
#include "pack/write/archive_writer.h"
#include "read/segment_store.h"

namespace vfarch::packing {

using DictionaryPtr = std::shared_ptr<const SharedDictionary>;

/// Decides which dictionary some content gets: one that the archive has, a new one, or none. For one thread.
class DictionaryChooser {
 public:
  /// `store` reads the dictionaries that `writer`'s archive already holds.
  DictionaryChooser(const ArchiveWriter& writer, const read::SegmentStore& store, const PackPlan& plan);

  /// Makes every choice this dictionary, or for little content the part of it that pays.
  void impose(const format::DictionaryFile& file);

  /// Whether choose() looks at its sample.
  bool needs_samples() const { return imposed_ || plan_.max_phrases != 0; }

  /// Whether that should be the content's start, and not pieces from all over it.
  bool samples_start() const { return imposed_ || plan_.method == Method::lt_repair; }

  /// For `input_size` bytes of content that are like `sample`.
  DictionaryPtr choose(std::string_view sample, std::uint64_t input_size);

  /// For a stream that cannot be sampled in advance, by the `window` of its next chunks.
  DictionaryPtr choose_for_stream(std::span<const std::string_view> window, bool more_will_come);

  const DictionaryPtr& none() const { return none_; }

 private:
  DictionaryPtr make(grammar::PhraseBook book, grammar::LeftTallBook left_tall = {});
  DictionaryPtr make(std::vector<grammar::Rule> left_tall_rules);
  DictionaryPtr part_of_imposed(std::string_view content);
  void load_old();

  const ArchiveWriter& writer_;
  const read::SegmentStore& store_;
  const PackPlan& plan_;
  DictionaryPtr none_ = std::make_shared<const SharedDictionary>();
  DictionaryPtr imposed_;
  bool imposed_is_stored_ = false;          ///< Whole, or about to be: it then costs nothing more.
  std::vector<std::uint32_t> old_numbers_;  ///< Of those not yet loaded.
  std::deque<DictionaryPtr> recent_;
  std::uint32_t last_number_ = 0;
};

/// Adds a piece to a sample, unless it is noise or a run, which no dictionary helps.
void add_to_sample(std::string& sample, std::string_view piece);

/// Adds about `size` bytes of `text` to a sample, in pieces taken evenly.
void sample_evenly(std::string& sample, std::string_view text, std::size_t size);

}  // namespace vfarch::packing
