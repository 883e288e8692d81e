// Every method, and dictionary files, through pack() and the one reader.

#include <fcntl.h>

#include <array>
#include <random>

#include <gtest/gtest.h>

#include "grammar/methods/replace.h"
#include "grammar/phrase_book.h"
#include "pack/dictionary_files.h"
#include "read/reader.h"
#include "support/files.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/train.h"

namespace vfarch {
namespace {

void expect_holds(const Archive& archive, const std::string& path, const std::string& bytes) {
  const File file = archive.open_file(path);
  std::mt19937_64 random(bytes.size());
  for (int read = 0; read < 100; ++read) {
    const std::size_t offset = random() % (bytes.size() + 1);
    std::string part(random() % (std::size_t{2} << read % 13), '\0');
    const std::string expected = bytes.substr(offset, part.size());
    part.resize(file.read(offset, part));
    ASSERT_TRUE(part == expected) << path << " at " << offset;
  }
  std::string whole(bytes.size() + 1, '\0');
  whole.resize(file.read(0, whole));
  EXPECT_TRUE(whole == bytes) << path;
}

format::Dictionary first_dictionary(const Archive& archive) {
  const read::Reader& reader = read::Reader::of(archive);
  return reader.store().load(reader.stream().segment_at(0))->dictionary();
}

class Packing : public testing::Test {
 protected:
  Archive pack_text(const std::string& text, PackOptions options) {
    test::write_file(dir_ / "text", text);
    options.overwrite = true;
    pack(PathsInput{{dir_ / "text"}}, dir_ / "a.vfa", options);
    Archive archive = Archive::open(dir_ / "a.vfa");
    expect_holds(archive, "text", text);
    return archive;
  }

  std::string train_on(const std::string& text, const PackOptions& options = {}) {
    test::write_file(dir_ / "sample", text);
    train_dictionary({dir_ / "sample"}, dir_ / "d.vfd", options);
    return dir_ / "d.vfd";
  }

  test::TempDir dir_;
};

class EveryMethod : public Packing, public testing::WithParamInterface<Method> {};

TEST_P(EveryMethod, GivesBackAwkwardFilesWithAnyParameters) {
  const std::vector<test::Sample> samples = test::awkward_samples(70000);
  for (const auto& [name, bytes] : samples) test::write_file(dir_ / ("tree/" + name), bytes);
  const std::vector<PackOptions> variants = {
      {}, {.level = 9, .width = 8}, {.segment_size = 5000, .width = 11, .index_stride = 1}, {.dictionary_size = 0}};
  for (PackOptions options : variants) {
    options.method = GetParam();
    options.overwrite = true;
    pack(PathsInput{{dir_ / "tree"}}, dir_ / "a.vfa", options);
    const Archive archive = Archive::open(dir_ / "a.vfa");
    for (const auto& [name, bytes] : samples) expect_holds(archive, name, bytes);
  }
}

TEST_P(EveryMethod, ShrinksAStreamToTheSameBytesOnAnyNumberOfThreads) {
  const std::string text = test::log_lines(4500000, 1);
  test::write_file(dir_ / "text", text);
  for (const unsigned threads : {1, 3}) {
    const io::Descriptor stream(open((dir_ / "text").c_str(), O_RDONLY));
    pack(StreamInput{stream.get(), "text"}, dir_ / std::to_string(threads),
         {.level = 1, .threads = threads, .method = GetParam()});
  }
  const std::string bytes = test::read_file(dir_ / "1");
  EXPECT_TRUE(bytes == test::read_file(dir_ / "3"));
  EXPECT_LT(bytes.size(), text.size() / 3);
  expect_holds(Archive::open(dir_ / "1"), "text", text);
}

TEST_P(EveryMethod, StoresADictionaryFileOnceAndThenDoesWithoutIt) {
  const std::string text = test::prose(2800000, 1);
  PackOptions options{.level = 1, .dictionary = train_on(text.substr(0, 300000)), .method = GetParam()};
  pack_text(text.substr(300000, 1200000), options);
  options.append = true;
  pack_text(text.substr(1500000), options);
  ASSERT_EQ(std::remove(options.dictionary.c_str()), 0);
  const Archive archive = Archive::open(dir_ / "a.vfa");
  expect_holds(archive, "text", text.substr(1500000));
  EXPECT_EQ(space_usage(archive).dictionary_count, 1U);
  EXPECT_LT(space_usage(archive).archive, text.size() / 2);
}

TEST_P(EveryMethod, EmbedsLittleOfADictionaryFileForLittleContent) {
  const std::string text = test::prose(310000, 1);
  const std::string dictionary = train_on(text.substr(10000));
  const Archive archive = pack_text(text.substr(0, 10000), {.dictionary = dictionary, .method = GetParam()});
  EXPECT_LT(space_usage(archive).archive, 9000U);
}

std::string method_name(const testing::TestParamInfo<Method>& method) {
  return std::array{"blocked", "repair", "lt_repair", "esp"}.at(static_cast<std::size_t>(method.param));
}

INSTANTIATE_TEST_SUITE_P(, EveryMethod,
                         testing::Values(Method::blocked, Method::repair, Method::lt_repair, Method::esp), method_name);

TEST_F(Packing, LeftTallCodewordsAreThoseOfOfflineReplacement) {
  const std::string text = test::prose(1200000, 1);
  const std::string dictionary = train_on(text.substr(0, 100000));
  const Archive archive = pack_text(text, {.level = 1, .dictionary = dictionary, .method = Method::lt_repair});

  std::vector<grammar::Rule> rules;
  for (const auto& [left, right] : packing::read_dictionary_file(dictionary).rules) rules.push_back({left, right});
  const grammar::Spelling spelling({.rules = rules}, format::Dictionary::bytes_only());
  std::vector<std::size_t> expected;
  for (const grammar::Symbol symbol : replace_offline(grammar::RuleSet(rules), text)) {
    expected.push_back(spelling[symbol].size());
  }

  std::vector<std::size_t> lengths;
  const read::Reader& reader = read::Reader::of(archive);
  for (const format::SegmentRecord& record : reader.stream().segments()) {
    const auto segment = reader.store().load(record);
    std::vector<format::LocalSymbol> codewords(segment->fields().codeword_count);
    segment->read_codewords(0, codewords);
    for (const format::LocalSymbol codeword : codewords) lengths.push_back(segment->head().lengths()[codeword]);
  }
  EXPECT_TRUE(lengths == expected);
}

TEST_F(Packing, ADictionaryFileTakesThePlaceOfTraining) {
  const std::string dictionary = train_on(test::prose(300000, 1), {.dictionary_size = 500});
  const format::DictionaryFile file = packing::read_dictionary_file(dictionary);
  EXPECT_LE(file.phrases.size(), 256U + 500);
  EXPECT_LE(file.rules.size(), 500U);
  const Archive archive = pack_text(test::prose(1500000, 1), {.level = 1, .dictionary = dictionary});
  EXPECT_TRUE(first_dictionary(archive) == file.phrases);
}

TEST_F(Packing, ContentBelowTheSampleSizeEmbedsOnlyThePhrasesThatItUses) {
  const std::string text = test::prose(1500000, 1);
  const std::string dictionary = train_on(text.substr(0, 300000) + test::machine_code(600000, 2));
  const Archive archive = pack_text(text, {.dictionary = dictionary});
  const format::Dictionary embedded = first_dictionary(archive);
  EXPECT_GT(embedded.size(), 1000U);
  for (std::uint32_t number = 256; number < embedded.size(); number += 50) {
    EXPECT_NE(text.find(embedded.phrase(number)), std::string::npos);
  }
}

}  // namespace
}  // namespace vfarch
