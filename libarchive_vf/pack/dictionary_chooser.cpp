#include "pack/dictionary_chooser.h"

#include "grammar/train.h"
#include "pack/texture.h"

namespace vfarch::packing {
namespace {

using grammar::kSamplePiece;

/// Less content than this makes too few segments to share anything.
constexpr std::uint64_t kMinTrainingInput = 1U << 20;

/// How many of the last dictionaries are tried before a new one.
constexpr std::size_t kRecent = 3;

/// One piece in this many is kept out of training, to compare dictionaries on.
constexpr std::size_t kHeldOut = 16;

/// Local rules make up for most of what a dictionary misses, so a phrase more in the parse costs only about this much.
constexpr double kBytesPerPhrase = 0.25;

}  // namespace

DictionaryChooser::DictionaryChooser(const ArchiveWriter& writer, const read::SegmentStore& store, const Plan& plan)
    : writer_(writer), store_(store), plan_(plan) {
  for (const auto& [name, ref] : writer.listed()) {
    if (name.first != format::kDictionarySection) continue;
    format::require(name.second != 0 && name.second < UINT32_MAX / 2, "a dictionary has an impossible number");
    last_number_ = static_cast<std::uint32_t>(name.second);
    old_numbers_.push_back(last_number_);
  }
}

DictionaryPtr DictionaryChooser::make(format::Dictionary dictionary) {
  std::string payload = dictionary.encode(writer_.zstd_level());
  return std::make_shared<const SharedDictionary>(
      SharedDictionary{++last_number_, grammar::PhraseBook(std::move(dictionary)), std::move(payload)});
}

void DictionaryChooser::load_old() {
  for (; !old_numbers_.empty() && recent_.size() < kRecent; old_numbers_.pop_back()) {
    const std::uint32_t number = old_numbers_.back();
    recent_.push_back(std::make_shared<const SharedDictionary>(
        SharedDictionary{number, grammar::PhraseBook(*store_.dictionary(number))}));
  }
  old_numbers_.clear();
}

void DictionaryChooser::impose(format::Dictionary dictionary) {
  load_old();
  for (const DictionaryPtr& old : recent_) {
    if (old->book.dictionary() == dictionary) imposed_ = old;
  }
  if (!imposed_) imposed_ = make(std::move(dictionary));
}

DictionaryPtr DictionaryChooser::choose(std::string_view sample, std::uint64_t input_size) {
  if (imposed_) return imposed_;
  if (plan_.max_phrases == 0 || sample.size() < kSamplePiece) return none_;
  load_old();
  std::string held_out;
  std::string rest;
  if (!recent_.empty()) {
    for (std::size_t at = 0; at < sample.size(); at += kSamplePiece) {
      (at / kSamplePiece % kHeldOut == 0 ? held_out : rest) += sample.substr(at, kSamplePiece);
    }
    sample = rest;
  }
  const auto cost = [&](const SharedDictionary& dictionary) {
    return kBytesPerPhrase * static_cast<double>(input_size) / fit(dictionary, held_out);
  };
  DictionaryPtr best = none_;
  for (const DictionaryPtr& old : recent_) {
    if (cost(*old) < cost(*best)) best = old;
  }
  if (input_size < kMinTrainingInput) return best;

  DictionaryPtr trained =
      make(grammar::train(sample, {input_size, plan_.max_phrases, plan_.training_passes, plan_.threads}));
  if (!recent_.empty() && cost(*trained) + static_cast<double>(trained->payload.size()) >= cost(*best)) return best;
  if (recent_.size() == kRecent) recent_.pop_back();
  recent_.push_front(trained);
  return trained;
}

void add_to_sample(std::string& sample, std::string_view piece) {
  if (!piece.empty() && piece.find_first_not_of(piece[0]) != std::string_view::npos && !looks_like_noise(piece))
    sample += piece;
}

void sample_evenly(std::string& sample, std::string_view text, std::size_t size) {
  const std::size_t step = std::max(kSamplePiece, text.size() / (size / kSamplePiece + 1));
  for (std::size_t at = 0; at < text.size(); at += step) add_to_sample(sample, text.substr(at, kSamplePiece));
}

double fit(const SharedDictionary& dictionary, std::string_view sample) {
  std::vector<grammar::Symbol> parse;
  dictionary.book.trie().parse_greedily(sample, parse);
  return static_cast<double>(sample.size()) / static_cast<double>(parse.size());
}

}  // namespace vfarch::packing
