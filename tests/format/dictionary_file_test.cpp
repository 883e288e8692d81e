#include "format/segment/dictionary_file.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "vfarch/error.h"

namespace vfarch::format {
namespace {

using Rules = decltype(DictionaryFile::rules);

std::string file_with(const Rules& rules) {
  const std::vector<std::string_view> phrases = {"abc", "abd"};
  return DictionaryFile{Dictionary(phrases), rules}.encode(1);
}

/// Changes the bytes under a checksum that stays right.
std::string edited(std::string bytes, std::size_t at, std::size_t size, std::string_view replacement) {
  bytes.resize(bytes.size() - 4);
  bytes.replace(at, size, replacement);
  put<std::uint32_t>(bytes, checksum(bytes));
  return bytes;
}

void expect_rejected(std::string_view bytes, ErrorKind kind, const std::string& words) {
  try {
    DictionaryFile::decode(bytes);
    ADD_FAILURE() << "accepted: " << words;
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), kind) << error.what();
    EXPECT_THAT(error.what(), testing::HasSubstr(words));
  }
}

TEST(DictionaryFile, KeepsPhrasesAndRules) {
  const Rules rules = {{'a', 'b'}, {256, 'c'}, {257, 256}};
  const DictionaryFile file = DictionaryFile::decode(file_with(rules));
  EXPECT_EQ(file.rules, rules);
  ASSERT_EQ(file.phrases.size(), 258U);
  EXPECT_EQ(file.phrases.phrase(257), "abd");
}

TEST(DictionaryFile, RejectsEveryChangedByteAndEveryTruncation) {
  const std::string good = file_with({{'a', 'b'}});
  for (std::size_t at = 0; at < good.size(); ++at) {
    std::string bad = good;
    bad[at] ^= 1;
    const ErrorKind kind = at < 8 ? ErrorKind::invalid_argument : ErrorKind::damaged;
    const std::string words = at < 8 ? "not a dictionary" : "checksum";
    expect_rejected(bad, kind, words);
    expect_rejected(good.substr(0, at), kind, words);
  }
}

TEST(DictionaryFile, RejectsWhatIsWrongUnderAGoodChecksum) {
  expect_rejected(file_with({{'a', 256}}), ErrorKind::damaged, "before its child");
  expect_rejected(file_with({{'a', 'b'}, {'c', 256}}), ErrorKind::damaged, "not left-tall");
  expect_rejected(file_with({{'a', 'a'}, {256, 256}, {257, 257}, {258, 258}, {259, 259}, {260, 'a'}}),
                  ErrorKind::damaged, "too long");
  const std::string empty = file_with({});
  expect_rejected(edited(empty, 8, 1, "\2"), ErrorKind::unsupported, "version 2");
  expect_rejected(edited(empty, 15, 1, "\2"), ErrorKind::damaged, "too large");
  expect_rejected(edited(empty, empty.size() - 8, 1, "\1"), ErrorKind::damaged, "ends too early");
  expect_rejected(edited(empty, empty.size() - 5, 1, "\1"), ErrorKind::damaged, "too many rules");
  expect_rejected(edited(empty, empty.size() - 4, 0, "x"), ErrorKind::damaged, "after its end");
}

}  // namespace
}  // namespace vfarch::format
