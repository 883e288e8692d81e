// Streams, appends, and the commands that choose among generations.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// a.vfa holds "first" and then "tree".
class Generations : public ShellTest {
 protected:
  void SetUp() override {
    make_small_tree();
    sh(R"(vfpack tree -o a.vfa --label monday; cp -a tree first; cp a.vfa first.vfa
          echo more >>tree/dir/b.log; echo new >tree/new; rm tree/link; chmod 600 tree/a.txt; touch -r first tree
          vfpack --append --delete tree -o a.vfa --label tuesday)");
  }
};
using Streams = ShellTest;

TEST_F(Streams, StandardInputBecomesOneFile) {
  write("log", log_lines(3'000'000, 1));
  sh("cat log | vfpack - --name logs/app.log -o a.vfa; vfpack - --name nothing --append -o a.vfa");
  EXPECT_EQ(sh("vfarch cat a.vfa logs/app.log nothing | cmp - log; vfarch ls a.vfa"), "logs\nlogs/app.log\nnothing\n");
}

TEST_F(Generations, AnAppendRewritesNothingAndStoresOnlyWhatIsNew) {
  sh("cmp -n $(stat -c %s first.vfa) first.vfa a.vfa");
  EXPECT_LT(std::stoi(sh("stat -c %s a.vfa")), std::stoi(sh("stat -c %s first.vfa")) * 3 / 2);
}

TEST_F(Generations, EveryReadingCommandPicksOne) {
  EXPECT_EQ(sh("vfarch compare a.vfa tree; vfarch compare a.vfa first --generation 1"), "");
  EXPECT_EQ(sh("vfarch ls a.vfa --generation 1"), sh("vfarch ls first.vfa"));
  sh(R"(vfarch cat a.vfa dir/b.log --generation 1 | cmp - first/dir/b.log
        vfarch tar first.vfa >first.tar; vfarch tar a.vfa --generation 1 | cmp - first.tar
        vfarch extract a.vfa --generation 1 -C out; diff -r first out)");
  EXPECT_EQ(query_json("vfarch info --json a.vfa --generation 1",
                       "j['generation'], [(g['label'], g['date'] is None) for g in j['generations']]"),
            "1 [('monday', True), ('tuesday', False)]");
  EXPECT_THAT(sh("vfarch info a.vfa"), AllOf(HasSubstr("monday"), HasSubstr("tuesday")));
}

TEST_F(Generations, DiffListsWhatWasAddedChangedAndRemoved) {
  EXPECT_THAT(sh("vfarch diff a.vfa 1 2"),
              testing::MatchesRegex(
                  "changed a.txt \\(mode\\)\nchanged dir/b.log \\(content.*\\)\nremoved link\nadded   new\n"));
  EXPECT_EQ(sh("vfarch diff a.vfa 2 2"), "");
  expect_refusal("vfarch diff a.vfa 1 3", 1, "generation");
}

TEST_F(Generations, WithoutDeleteAnAppendKeepsTheOtherPaths) {
  sh("echo extra >extra; vfpack --append extra -o a.vfa");
  EXPECT_EQ(sh("vfarch ls a.vfa"), "a.txt\ndir\ndir/b.log\ndir/empty\nextra\nnew\n");
}

TEST_F(Generations, AnUnreadablePathKeepsItsEarlierVersion) {
  sh("echo changed >tree/new; chmod 0 tree/new; chmod 644 tree/a.txt; chmod 666 a.vfa");
  const Outcome outcome = run_unprivileged("vfpack --append --delete tree -o a.vfa");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("tree/new"));
  EXPECT_EQ(sh("vfarch cat a.vfa new"), "new\n");
}

TEST_F(Generations, ACutAppendFallsBackWithAWarningAndTheNextCarriesOn) {
  sh("truncate -s -10 a.vfa");
  expect_refusal("vfarch compare a.vfa first", 0, "warning");
  EXPECT_EQ(run("vfpack --append --delete tree -o a.vfa").status, 0);
  EXPECT_EQ(sh("vfarch compare a.vfa tree --generation 2"), "");
}

TEST_F(Generations, ASecondWriterIsRefused) {
  // Once the first has taken more than a pipe holds, it has the lock.
  expect_refusal(R"(mkfifo input; vfpack -q - --name x --append -o a.vfa <input &
                    exec 3>input; head -c 1M /dev/zero >&3
                    vfpack --append tree -o a.vfa || status=$?
                    exec 3>&-; wait; exit $status)",
                 1, "a.vfa");
}

TEST_F(Generations, FromArchiveKeepsTheChosenOnes) {
  const std::string labels = "[g['label'] for g in j['generations']]";
  sh("vfpack --from-archive a.vfa -9 -o all.vfa; vfpack --from-archive a.vfa --keep-last 1 -o last.vfa");
  sh("vfpack --from-archive a.vfa --generation 1 -o one.vfa");
  EXPECT_EQ(query_json("vfarch info --json all.vfa", labels), "['monday', 'tuesday']");
  EXPECT_EQ(query_json("vfarch info --json last.vfa", labels), "['tuesday']");
  EXPECT_EQ(sh(R"(vfarch compare all.vfa first --generation 1; vfarch compare all.vfa tree
                  vfarch compare last.vfa tree; vfarch compare one.vfa first)"),
            "");
}

TEST_F(Generations, AMountPicksOneAndKeepsItsViewDuringAnAppend) {
  SKIP_WITHOUT_FUSE();
  mount("a.vfa", "old", "generation=1");
  mount("a.vfa", "current");
  sh("vfpack --append --delete first/dir -o a.vfa");
  EXPECT_EQ(sh("diff -r first old; diff -r tree current; stat -c %i old/a.txt"), sh("stat -c %i current/a.txt"));
}

}  // namespace
}  // namespace vfarch::test
