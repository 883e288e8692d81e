#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

class Count : public ShellTest {
 protected:
  void SetUp() override {
    write("tree/a", "one two  two\r\ncaf\xc3\xa9 #\n");
    write("tree/dir/b", std::string("two\0two", 7));
    sh("ln tree/a tree/linked; vfpack -q tree -o a.vfa");
  }
};

TEST_F(Count, TakesEachLineExactlyAsItsEditorMeantIt) {
  write("list", "two\n two\ntwo \ncaf\xc3\xa9\n#\nabsent\ntwo\n");
  const std::string expected = "6\n4\n2\n2\n2\n0\n6\n";
  for (const std::string index : {"true", "vfarch index -q --self a.vfa"}) {
    sh(index);
    EXPECT_EQ(sh("vfarch count -f list a.vfa"), expected);
    EXPECT_EQ(sh("head -c -1 list | vfarch count -f - a.vfa"), expected);
    EXPECT_EQ(sh(R"(sed 's/$/\r/' list | vfarch count -f - a.vfa)"), expected);
    EXPECT_EQ(sh(R"(tr '\n' '\r' < list | vfarch count -f - a.vfa)"), expected);
    for (const std::string encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"}) {
      EXPECT_EQ(
          sh(R"({ printf '\xef\xbb\xbf'; cat list; } | iconv -f UTF-8 -t )" + encoding + " | vfarch count -f - a.vfa"),
          expected);
    }
    EXPECT_EQ(sh("vfarch count -f list a.vfa dir"), "2\n0\n0\n0\n0\n0\n2\n");
    EXPECT_EQ(sh(R"(printf 'two\r\nc\0\xef\xbb\xbfone\0' | vfarch count --null -f - a.vfa)"), "2\n0\n");
    EXPECT_EQ(sh(R"(printf 'o\0t\nabsent\n' | vfarch count -f - a.vfa)"), "1\n0\n");
    EXPECT_EQ(query_json("vfarch count --json -f list a.vfa", "j[1]"),
              query_json(R"(echo '{"string":" two","count":4}')", "j"));
    EXPECT_EQ(sh("vfarch count -f /dev/null a.vfa"), "");
    EXPECT_EQ(sh(R"(printf 'absent\n\n\r\n' | vfarch count -f - a.vfa)"), "0\n");
  }
}

TEST_F(Count, RefusesWhatItCannotCount) {
  expect_refusal(R"(printf 'a\nb\n\r\nc\n' > list; vfarch count -f list a.vfa)", 1, "list: line 3 is empty");
  expect_refusal(R"(printf 'a\nb\n' | iconv -t UTF-16LE | vfarch count -f - a.vfa)", 1, "without a byte-order mark");
  expect_refusal("vfarch count -f missing a.vfa", 1, "missing: cannot read");
  expect_refusal("echo a | vfarch count -f - a.vfa nowhere", 1, "nowhere");
  expect_refusal("vfarch count a.vfa", 2, "STRING is missing");
  expect_refusal("vfarch count --null a.vfa two", 2, "--null needs -f");
  expect_refusal("vfarch index --self=fm a.vfa", 2, "use slp or esp");
  expect_refusal("vfarch index --self --memory 2M a.vfa", 1, "too small for the self-index");
  expect_refusal("vfpack --self-index --memory 2M tree -o b.vfa", 1, "too small");
}

TEST_F(Count, InfoListsEachIndex) {
  EXPECT_EQ(query_json("vfarch info --json a.vfa", "j['indexes']"), query_json("echo []", "j"));
  sh("vfarch index -q a.vfa; vfarch index -q --self a.vfa; vfarch index -q --self=esp a.vfa");
  const std::string total = "sum(index['bytes'] for index in j['indexes'] if index['in_use'])";
  EXPECT_EQ(query_json("vfarch info --json a.vfa", "0 < " + total + " - j['bytes']['optional'] <= 6 * 28"),
            query_json("echo true", "j"));
  EXPECT_THAT(sh("vfarch info a.vfa"), testing::ContainsRegex("gram +[0-9]+\nslp +[0-9]+\nesp +[0-9]+\n"));
  EXPECT_EQ(sh("vfarch locate a.vfa 'two\r'; vfarch count a.vfa two"), "a:9\nlinked:9\n6\n");
}

TEST_F(Count, ParityRestoresASelfIndex) {
  write("tree/big", prose(300000, 1));
  sh("vfpack -q --self-index --parity 5 tree -o - > good.vfa; cp good.vfa bad.vfa");
  damage("bad.vfa", read_file(path("good.vfa")).find("shrd") + 200);
  const Outcome outcome = run("vfarch count bad.vfa 'one two'");
  EXPECT_EQ(outcome.out, sh("vfarch count good.vfa 'one two'"));
  EXPECT_THAT(outcome.err, HasSubstr("scanning without the self-index"));
  sh("vfarch repair -q bad.vfa -o mended.vfa; cmp mended.vfa good.vfa");
}

TEST_F(Count, TheBuildOfASelfIndexObeysItsMemoryCap) {
  SKIP_WITH_SANITIZERS();
  write("noise", random_bytes(5000000, 1));
  for (const std::string method : {"slp", "esp"}) {
    const std::string peak =
        sh("/usr/bin/time -f %M vfpack -qf -j4 --memory 100M --self-index=" + method + " noise -o noise.vfa 2>&1");
    EXPECT_LE(std::stoul(peak), 100U * 1024) << method;
  }
}

}  // namespace
}  // namespace vfarch::test
