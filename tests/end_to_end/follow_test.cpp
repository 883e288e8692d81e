// vfarch cat --follow, and the library's Follower.

#include "vfarch/tooling/follow.h"

#include <fmt/format.h>

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

class Follow : public ShellTest {
 protected:
  void SetUp() override { sh("seq 1 100 | vfpack - --name log -o a.vfa"); }

  /// What the next generation adds, as "PATH@OFFSET ".
  static std::string step(Follower& follower) {
    if (!follower.next(std::chrono::milliseconds(0))) return "none";
    std::string text;
    for (const Addition& added : follower.additions()) text += fmt::format("{}@{} ", added.path, added.offset);
    return text;
  }
};

/// `grow` adds lines to the log, and `await` waits for a line in "seen".
const std::string kLogTools = R"sh(
    grow() { seq $1 $2 | vfpack --append --extend - --name log -o a.vfa; }
    await() { for _ in {1..2000}; do grep -qx $1 seen && return; sleep 0.01; done; echo "no $1"; }
    trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
)sh";

TEST_F(Follow, CatLosesAndRepeatsNoLineAcrossAPrune) {
  EXPECT_EQ(sh(kLogTools + R"(
      touch seen; vfarch cat --follow --lines -3: a.vfa log >seen & follower=$!
      await 100; grow 101 200; await 200
      # All of this happens behind its back.
      kill -STOP $follower; grow 201 300; vfarch prune --keep-last 1 a.vfa >&2; grow 301 400
      kill -CONT $follower; await 400
      { seq 401 500; await 500 >&2; seq 501 600; } | vfpack --append --extend --checkpoint 1 - --name log -o a.vfa
      await 600; seq 98 600 | cmp - seen)"),
            "");
}

TEST_F(Follow, CatSleepsBetweenGenerations) {
  EXPECT_EQ(sh(kLogTools + R"sh(
      case $(stat -fc %T .) in ext*|xfs|btrfs|tmpfs|overlayfs) ;; *) echo 0; exit;; esac
      touch seen; vfarch cat --follow a.vfa log >seen & follower=$!
      await 100; until grep -q poll /proc/$follower/wchan; do sleep 0.01; done
      wakings() { awk '/^voluntary/ { print $2 }' /proc/$follower/status; }
      before=$(wakings); sleep 0.7; echo $(($(wakings) - before)))sh"),
            "0\n");
}

TEST_F(Follow, LinesCountFromTheEndAsInTail) {
  sh("mkdir t; seq 30 >t/whole; printf 'a\\n\\nb' >t/open; touch t/empty; vfpack t -fo a.vfa");
  EXPECT_EQ(sh(R"(for file in whole open empty; do for n in 0 1 3 4 31; do
                    vfarch cat a.vfa $file --lines -$n: | cmp - <(tail -n $n t/$file)
                    vfarch cat a.vfa $file --lines :-$((n + 1)) | cmp - <(head -n -$n t/$file)
                  done; done; vfarch cat a.vfa whole --lines -3:-2; vfarch cat a.vfa whole --lines -2)"),
            "28\n29\n29\n30\n");
  expect_refusal("vfarch cat a.vfa whole --follow --lines 1:2", 2, "has no end");
}

TEST_F(Follow, AnIndexIsNeitherAGenerationNorAReplacement) {
  Follower follower(Archive::open(path("a.vfa")), path("a.vfa"));
  sh("vfarch index a.vfa");
  EXPECT_EQ(step(follower), "none");
  sh("echo 101 | vfpack --append --extend - --name log -o a.vfa");
  EXPECT_EQ(step(follower), "log@292 ");
  EXPECT_FALSE(follower.was_replaced());
}

TEST_F(Follow, TellsGrowthFromReplacementAndRenaming) {
  sh("mkdir t; cd t; seq 1000 >grows; seq 2000 >changes; seq 5 900 >rotates; seq 7 >stays; vfpack . -fo ../a.vfa");
  Follower follower(Archive::open(path("a.vfa")), path("a.vfa"));
  EXPECT_EQ(step(follower), "none");
  sh(R"(cd t; echo more >>grows; sed -i s/^1000$/XXXX/ changes; echo more >>changes; touch stays
        mv rotates rotates.1; echo late >>rotates.1; echo fresh >rotates; vfpack --append --delete . -o ../a.vfa
        echo new >new; vfpack --append . -o ../a.vfa)");
  EXPECT_EQ(step(follower), "changes@0 grows@3893 rotates@0 rotates.1@3484 ");
  EXPECT_EQ(step(follower), "new@0 ");
  EXPECT_EQ(step(follower), "none");

  // Another archive takes the name, and then one in which a file is shorter again.
  sh("vfpack t -o old.vfa; echo again >>t/grows; seq 2 8 >t/stays; vfpack -f t -o a.vfa");
  EXPECT_EQ(step(follower), "grows@3898 stays@0 ");
  sh("mv old.vfa a.vfa");
  EXPECT_EQ(step(follower), "stays@0 ");
  sh("rm a.vfa");
  EXPECT_EQ(step(follower), "none");
}

}  // namespace
}  // namespace vfarch::test
