// The input is a dictionary before compression. If a second piece follows, that is the rules of a dictionary file.

#include "format/segment/dictionary_file.h"
#include "fuzz/exercise.h"
#include "fuzz/model.h"
#include "fuzz/target.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::fuzz {
namespace {

using namespace format;

/// As the specification has it.
std::optional<std::vector<std::string>> decode_naively(std::string_view draft) {
  Choices choices(draft);
  const std::size_t count = choices.take<std::uint32_t>();
  if (draft.size() < 4 + 2 * count || count > kMaxDictionarySize - 256) return std::nullopt;
  Choices shared(choices.bytes(count));
  Choices own(choices.bytes(count));
  std::vector<std::string> phrases;
  for (std::string phrase; phrases.size() < count; phrases.push_back(phrase)) {
    const std::size_t kept = shared.take<std::uint8_t>();
    const std::size_t added = own.take<std::uint8_t>();
    if (kept > phrase.size() || added > choices.rest().size()) return std::nullopt;
    phrase = phrase.substr(0, kept).append(choices.bytes(added));
    if (phrase.empty() || phrase.size() > kMaxDictionaryPhrase) return std::nullopt;
  }
  return choices.rest().empty() ? std::optional(phrases) : std::nullopt;
}

/// Reads and searches a segment that uses the dictionary's last phrases.
void use_in_archive(std::string_view draft, const Dictionary& dictionary) {
  SegmentGrammar grammar;
  for (std::uint32_t number = dictionary.size() - 40; number < dictionary.size(); ++number) {
    grammar.codewords.push_back(static_cast<LocalSymbol>(grammar.imports.size()));
    grammar.imports.push_back(number);
  }
  grammar.rules = {rule_pair(39, 38)};
  grammar.codewords.push_back(40);
  Model model{.dictionary = std::string(draft), .segments = {make_segment(grammar, dictionary)}};
  model.files = {{{.length = model.segments[0].bytes.size()}}};
  expect(exercise(model.draft().seal()), "an archive with a valid dictionary is valid");
}

/// The builders of grammars get phrases and rules that no training would give them.
void use_for_packing(const std::string& file, const Dictionary& dictionary) {
  std::string text;
  for (std::uint32_t i = 0; i < 400; ++i) text += dictionary.phrase(dictionary.size() - 1 - i * i % 97);
  const MemoryFile input(text);
  const MemoryFile trained(file);
  const MemoryFile archive(Model().draft().seal());
  pack(StreamInput{input.descriptor(), "a"}, archive.path(),
       {.level = 1 + static_cast<int>(file.size() % 9),
        .threads = 1,
        .append = true,
        .dictionary = trained.path(),
        .method = one_in(3, file) ? Method::lt_repair : Method::blocked});
  expect(test::read_files(Archive::open(archive.path())).at("a") == text, "a pack with any dictionary reads back");
}

bool run(std::string_view input) {
  const std::vector<std::string_view> pieces = split(input);
  const std::string payload = zstd_frame(pieces[0]);
  const auto dictionary = result_of([&] { return Dictionary::decode(payload); });
  const auto phrases = decode_naively(pieces[0]);
  expect(dictionary.has_value() == phrases.has_value(), "just what the specification rejects is rejected");
  if (!dictionary || !phrases) return false;
  expect(*dictionary == Dictionary(std::vector<std::string_view>(phrases->begin(), phrases->end())), "phrases decode");
  expect(Dictionary::decode(dictionary->encode(1)) == *dictionary, "a dictionary survives being encoded");
  if (one_in(8, input)) use_in_archive(pieces[0], *dictionary);
  if (pieces.size() == 1) return true;

  std::string file = DictionaryFile().encode(1).substr(0, 12);
  put<std::uint32_t>(file, payload.size());
  file.append(payload).append(pieces[1]);
  put<std::uint32_t>(file, checksum(file));
  if (!succeeds([&] { DictionaryFile::decode(file); })) return false;
  if (one_in(41, input)) use_for_packing(file, *dictionary);
  return true;
}

std::vector<std::string> seeds() {
  std::string rules;
  for (const int number : std::initializer_list<int>{3, 'h', 'a', 256, 'y', 257, 256})
    put<std::uint32_t>(rules, number);
  const std::string sample = draft_dictionary(sample_dictionary());
  std::vector<std::string> inputs{draft_dictionary(Dictionary()), sample, join({sample, rules})};
  for (const std::size_t count : {1, 2, 30, 300}) {
    const std::string text = test::random_bytes(count + kMaxDictionaryPhrase, count, 2);
    std::vector<std::string_view> phrases;
    for (std::size_t i = 0; i < count; ++i) phrases.emplace_back(&text[i], 1 + i % kMaxDictionaryPhrase);
    inputs.push_back(join({draft_dictionary(Dictionary(phrases)), rules}));
  }
  return inputs;
}

}  // namespace

const Target kDictionary{"dictionary", run, seeds};

}  // namespace vfarch::fuzz
