// vfarch ls, info and cat.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

class Reading : public ShellTest {
 protected:
  void SetUp() override {
    make_small_tree();
    sh("vfpack tree -o a.vfa");
  }
};

TEST_F(Reading, LsListsEveryPathBelowHoweverThePathIsTyped) {
  EXPECT_EQ(sh("vfarch ls a.vfa"), sh("find tree -mindepth 1 -printf '%P\\n' | sort"));
  for (const char* typed : {"dir", "./dir", "/dir", "dir/", "dir//.", "dir dir/empty dir"}) {
    EXPECT_EQ(sh("vfarch ls a.vfa "s + typed), "dir/b.log\ndir/empty\n") << typed;
  }
  EXPECT_EQ(sh("vfarch ls --null a.vfa link a.txt"), "link\0a.txt\0"s);
  expect_refusal("vfarch ls a.vfa dir/nothing", 1, "dir/nothing");
}

TEST_F(Reading, LongListingAgreesWithFind) {
  sh("chmod 5644 tree/a.txt; vfpack tree -fo a.vfa");
  EXPECT_EQ(sh("vfarch ls -l a.vfa a.txt | tr -s ' '"), sh("find tree/a.txt -printf '%M %n %U %G %s %TF %.8TT %f\\n'"));
  EXPECT_THAT(sh("vfarch ls -l a.vfa link"), HasSubstr("link -> a.txt\n"));
}

TEST_F(Reading, NamesAreExactInPipesAndJsonAndEscapedOnATerminal) {
  const std::string name = "\033[2J\"\\\xFF\xC3\xA9";
  write("odd/" + name, "");
  sh("vfpack odd -o odd.vfa");
  EXPECT_EQ(sh("vfarch ls odd.vfa"), name + "\n");
  EXPECT_EQ(sh("script -qec 'vfarch ls odd.vfa' /dev/null"), "\\x1b[2J\"\\\\\\xff\xC3\xA9\r\n");
  EXPECT_EQ(query_json("vfarch ls --json odd.vfa", "base64.b64decode(j[0]['path_base64']).hex()"),
            "1b5b324a225cffc3a9");
  expect_refusal("vfarch cat odd.vfa $'\\e[2J\\n'", 1, "\\x1b[2J\\n");
}

TEST_F(Reading, InfoAccountsForEveryByte) {
  EXPECT_EQ(query_json("vfarch info --json a.vfa", "sum(j['bytes'].values())"), sh("stat --printf %s a.vfa"));
  const std::string text = sh("vfarch info a.vfa");
  for (const char* part : {"dictionary", "rules", "codewords", "index", "catalog"}) EXPECT_THAT(text, HasSubstr(part));
}

TEST_F(Reading, CatGivesAnyRange) {
  const std::string text = read_file(path("tree/a.txt"));
  EXPECT_EQ(sh("vfarch cat a.vfa link ./a.txt"), text + text);
  EXPECT_EQ(sh("vfarch cat a.vfa /a.txt --offset 2K --length 100"), text.substr(2048, 100));
  EXPECT_EQ(sh("vfarch cat a.vfa a.txt --offset 49000 --length 1G"), text.substr(49000));
  EXPECT_EQ(sh("vfarch cat a.vfa a.txt --offset 1T; vfarch cat a.vfa a.txt --length 0; vfarch cat a.vfa dir/empty"),
            "");
  expect_refusal("vfarch cat a.vfa dir", 1, "vfarch ls a.vfa dir");
}

TEST_F(Reading, AShortReadDecodesFewCodewordsAndReadsLittle) {
  write("large", prose(6'000'000, 3));
  sh("vfpack large -o large.vfa");
  const std::string stats = "vfarch cat large.vfa large --offset 3000000 --length 100 --stats 2>&1 >/dev/null";
  EXPECT_THAT(std::stoi(query_json(stats, "j['codewords_decoded']")), testing::AllOf(testing::Ge(1), testing::Le(100)));
  EXPECT_LT(std::stoi(query_json(stats, "j['archive_bytes_read']")), std::stoi(sh("stat -c %s large.vfa")) / 2);
}

TEST_F(Reading, MissingForeignAndTruncatedFilesEachGetTheirOwnMessage) {
  sh("head -c 5000 a.vfa >cut.vfa; mkdir mnt");
  for (const auto& [file, words] :
       {std::pair("none.vfa", "No such file"), std::pair("tree/a.txt", "not a"), std::pair("cut.vfa", "truncated")}) {
    expect_refusal("vfarch ls "s + file, 1, words);
    expect_refusal("mount.vfarch "s + file + " mnt", 32, words);
  }
}

TEST_F(Reading, AClosedPipeEndsQuietlyAndAFailedWriteDoesNot) {
  sh("truncate -s 1G zeros; vfpack zeros -o zeros.vfa");
  EXPECT_EQ(run("trap '' PIPE; vfarch cat zeros.vfa zeros | head -c 1").err, "");
  for (const char* command : {"ls a.vfa", "info a.vfa", "cat a.vfa a.txt", "tar a.vfa", "--help", "ls --help"}) {
    expect_refusal("vfarch "s + command + " >/dev/full", 1, "No space left");
  }
}

}  // namespace
}  // namespace vfarch::test
