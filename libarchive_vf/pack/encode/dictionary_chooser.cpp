// A dictionary costs its own bytes once, and saves a little in every segment that uses it. So for each group of content
// the last few dictionaries compete with a newly trained one, on pieces that were kept out of the training. Where the
// content is small, a trial then decides whether the winner is better than none. A dictionary that the user gave, or
// that the shards of a cluster share, takes the place of training.

#include "pack/encode/dictionary_chooser.h"

#include "grammar/train.h"
#include "pack/encode/content_kind.h"
#include "pack/encode/filter_chooser.h"

namespace vfarch::packing {
namespace {

/// A stream that has not ended is taken to go on for this many more windows.
constexpr std::uint64_t kExpectedWindows = 4;

using grammar::kSamplePiece;

/// Less content than this makes too few segments to share anything.
constexpr std::uint64_t kMinTrainingInput = 1U << 20;

/// An append with less content than this uses no dictionary. Loading the archive's would take longer than the rest of
/// the append, and save fewer bytes than one page of the catalog has.
constexpr std::uint64_t kMinLoadingInput = 16U << 10;

/// A phrase of a dictionary file pays for its copy in the archive when the content uses it this often.
constexpr std::uint32_t kMinUses = 3;

/// How many of the last dictionaries are tried before a new one.
constexpr std::size_t kRecent = 3;

/// One piece in this many is kept out of training, to compare dictionaries on.
constexpr std::size_t kHeldOut = 16;

/// The estimated cost, in bytes of archive, of each phrase in a parse by the dictionary. It is low because local rules
/// make up for most of what a dictionary misses.
constexpr double kBytesPerPhrase = 0.25;

}  // namespace

DictionaryChooser::DictionaryChooser(const ArchiveWriter& writer, const read::SegmentStore& store, const PackPlan& plan)
    : writer_(writer), store_(store), plan_(plan) {
  for (const auto& [name, ref] : writer.listed()) {
    if (name.first != format::kDictionarySection) continue;
    format::require(name.second != 0 && name.second < UINT32_MAX / 2, "a dictionary has an impossible number");
    last_number_ = static_cast<std::uint32_t>(name.second);
    old_numbers_.push_back(last_number_);
  }
}

DictionaryPtr DictionaryChooser::make(grammar::PhraseBook book, grammar::LeftTallBook left_tall) {
  load_old();
  const auto same = std::ranges::find_if(
      recent_, [&](const DictionaryPtr& old) { return old->book.dictionary() == book.dictionary(); });
  const std::uint32_t number = same != recent_.end() ? (*same)->number : ++last_number_;
  std::string payload = book.dictionary().encode(writer_.zstd_level());
  return std::make_shared<const SharedDictionary>(
      SharedDictionary{number, std::move(book), std::move(payload), std::move(left_tall)});
}

DictionaryPtr DictionaryChooser::make(std::vector<grammar::Rule> left_tall_rules) {
  grammar::LeftTallBook book(std::move(left_tall_rules));
  grammar::PhraseBook phrases(book.dictionary());
  return make(std::move(phrases), std::move(book));
}

void DictionaryChooser::load_old() {
  for (; !old_numbers_.empty() && recent_.size() < kRecent; old_numbers_.pop_back()) {
    const std::uint32_t number = old_numbers_.back();
    recent_.push_back(std::make_shared<const SharedDictionary>(
        SharedDictionary{number, grammar::PhraseBook(*store_.dictionary(number))}));
  }
  old_numbers_.clear();
}

void DictionaryChooser::impose(const format::DictionaryFile& file) {
  std::vector<grammar::Rule> rules;
  rules.reserve(file.rules.size());
  for (const auto& [left, right] : file.rules) rules.push_back({left, right});
  imposed_ = plan_.method == Method::lt_repair ? make(std::move(rules)) : make(grammar::PhraseBook(file.phrases));
  imposed_is_stored_ = writer_.listed().contains({format::kDictionarySection, imposed_->number});
}

DictionaryPtr DictionaryChooser::part_of_imposed(std::string_view content) {
  if (plan_.method == Method::lt_repair) return make(imposed_->left_tall.rules_in_use(content, kMinUses));
  if (content.size() < kMinTrainingInput) return none_;
  std::vector<grammar::Symbol> parse;
  imposed_->book.parser().parse(content, parse);
  std::vector<std::uint32_t> uses(imposed_->book.size());
  for (const grammar::Symbol phrase : parse) ++uses[phrase];
  std::vector<std::string_view> kept;
  for (grammar::Symbol phrase = grammar::kByteLeaves; phrase < uses.size(); ++phrase) {
    if (uses[phrase] >= kMinUses) kept.push_back(imposed_->book.dictionary().phrase(phrase));
  }
  return make(grammar::PhraseBook(format::Dictionary(kept)));
}

void DictionaryChooser::share(std::string payload) {
  grammar::PhraseBook book(format::Dictionary::decode(payload));
  shared_.push_back(
      std::make_shared<const SharedDictionary>(SharedDictionary{++last_number_, std::move(book), std::move(payload)}));
}

DictionaryPtr DictionaryChooser::best_shared(std::string& sample) const {
  filter_sample(sample, plan_);
  return std::ranges::max(shared_, {}, [&](const DictionaryPtr& one) { return one->book.mean_phrase(sample); });
}

DictionaryPtr DictionaryChooser::choose(std::string sample, std::uint64_t input_size, const PieceSource& pieces) {
  if (imposed_) {
    if (!imposed_is_stored_ && input_size <= plan_.sample_size) return part_of_imposed(sample);
    imposed_is_stored_ = true;
    return imposed_;
  }
  if (plan_.max_phrases == 0 || sample.size() < kSamplePiece) return none_;
  if (!shared_.empty()) return best_shared(sample);
  // This method needs a dictionary's rules, and an archive stores only the phrases, so it cannot reuse an earlier one.
  if (plan_.method == Method::lt_repair)
    return make(grammar::train_left_tall(sample, plan_.max_phrases, plan_.blocked.width));
  if (input_size < kMinLoadingInput && !old_numbers_.empty()) return none_;
  load_old();
  return decide(propose(std::move(sample), input_size, !recent_.empty(), plan_.threads), input_size, pieces);
}

bool DictionaryChooser::trains(std::uint64_t input_size) const {
  return !imposed_ && plan_.max_phrases != 0 && shared_.empty() && plan_.method != Method::lt_repair &&
         input_size >= kMinTrainingInput;
}

DictionaryChooser::Proposal DictionaryChooser::propose(std::string sample, std::uint64_t input_size, bool has_rivals,
                                                       unsigned threads) const {
  Proposal proposal;
  if (sample.size() < kSamplePiece) return proposal;
  filter_sample(sample, plan_);
  if (has_rivals) {
    std::string rest;
    for (std::size_t at = 0; at < sample.size(); at += kSamplePiece) {
      (at / kSamplePiece % kHeldOut == 0 ? proposal.held_out : rest) +=
          std::string_view(sample).substr(at, kSamplePiece);
    }
    sample = std::move(rest);
  }
  grammar::Training training = plan_.training(input_size);
  training.threads = threads;
  if (input_size >= kMinTrainingInput) proposal.trained = grammar::train(sample, training);
  return proposal;
}

DictionaryPtr DictionaryChooser::decide(Proposal proposal, std::uint64_t input_size, const PieceSource& pieces) {
  if (!proposal.trained && proposal.held_out.empty()) return none_;
  load_old();
  const auto cost = [&](const SharedDictionary& dictionary) {
    return kBytesPerPhrase * static_cast<double>(input_size) / dictionary.book.mean_phrase(proposal.held_out);
  };
  DictionaryPtr best = none_;
  for (const DictionaryPtr& old : recent_) {
    if (cost(*old) < cost(*best)) best = old;
  }
  if (!proposal.trained) return best;

  DictionaryPtr trained = make(std::move(*proposal.trained));
  if (!recent_.empty() && cost(*trained) + static_cast<double>(trained->payload.size()) >= cost(*best)) return best;
  if (pieces && !dictionary_pays(*trained, input_size, pieces, plan_)) return none_;
  if (recent_.size() == kRecent) recent_.pop_back();
  recent_.push_front(trained);
  return trained;
}

DictionaryPtr DictionaryChooser::choose_for_stream(std::span<const std::string_view> window, bool more_will_come) {
  std::uint64_t size = 0;
  for (const std::string_view chunk : window) size += chunk.size();
  const std::uint64_t sampled = samples_start() ? std::min<std::uint64_t>(size, plan_.sample_size) : size;
  std::string sample;
  std::uint64_t left = needs_samples() ? sampled : 0;
  for (auto chunk = window.begin(); left > 0; ++chunk) {
    const std::string_view part = chunk->substr(0, left);
    sample_evenly(sample, part, plan_.sample_size * part.size() / sampled);
    left -= part.size();
  }
  if (more_will_come) return choose(std::move(sample), size * kExpectedWindows);
  return choose(std::move(sample), size, [&](std::uint64_t offset, std::size_t wanted) {
    std::string piece;
    for (const std::string_view chunk : window) {
      const std::size_t skipped = std::min<std::uint64_t>(offset, chunk.size());
      piece += chunk.substr(skipped, wanted - piece.size());
      offset -= skipped;
    }
    return piece;
  });
}

void add_to_sample(std::string& sample, std::string_view piece) {
  if (!piece.empty() && piece.find_first_not_of(piece[0]) != std::string_view::npos && !looks_like_noise(piece))
    sample += piece;
}

void sample_evenly(std::string& sample, std::string_view text, std::size_t size) {
  const std::size_t step = std::max(kSamplePiece, text.size() / (size / kSamplePiece + 1));
  for (std::size_t at = 0; at < text.size(); at += step) add_to_sample(sample, text.substr(at, kSamplePiece));
}

}  // namespace vfarch::packing
