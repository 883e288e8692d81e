// vfarch extract and compare.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Extract : public ShellTest {
 protected:
  void SetUp() override {
    make_small_tree();
    sh("vfpack tree -o a.vfa");
  }
};
using Compare = Extract;

TEST_F(Extract, MakesOnlyTheChosenPathsAndTheirParents) {
  sh("chmod 750 tree/dir; vfpack tree -fo a.vfa; vfarch extract a.vfa ./dir/b.log link -C new/out");
  EXPECT_EQ(sh("vfarch compare a.vfa new/out | grep -v ' \\. ' || true"), "missing a.txt\nmissing dir/empty\n");
  expect_refusal("vfarch extract a.vfa a.txt nothing -C other", 1, "nothing");
  expect_refusal("vfarch extract a.vfa ../a.txt -C other", 1, "'..'");
  EXPECT_EQ(sh("ls"), "a.vfa\nnew\ntree\n");
}

TEST_F(Extract, OverwritesOnlyWithForce) {
  write("out/a.txt", "mine");
  sh("chmod 711 out; ln out/a.txt other-name");
  const Outcome outcome = run("vfarch extract a.vfa -C out");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("out/a.txt: exists already; -f"));
  EXPECT_EQ(sh("cmp out/dir/b.log tree/dir/b.log; cat out/a.txt; stat -c ' %a' out"), "mine 711\n");
  EXPECT_EQ(sh("vfarch extract -f a.vfa -C out; vfarch compare a.vfa out; cat other-name"), "mine");
}

TEST_F(Extract, NeverFollowsALinkInTheDestination) {
  write("outside/a.txt", "untouched");
  sh("mkdir out; ln -s ../outside out/dir; ln -s ../outside/a.txt out/a.txt");
  const std::string outside = "find outside -printf '%p %M %s %T@\\n'";
  const std::string before = sh(outside);
  EXPECT_EQ(run("vfarch extract a.vfa -C out").status, 1);
  EXPECT_EQ(run("vfarch extract a.vfa dir/b.log -C out").status, 1);
  EXPECT_EQ(sh("vfarch extract -f a.vfa -C out; vfarch compare a.vfa out"), "");
  EXPECT_EQ(sh(outside), before);
}

TEST_F(Extract, NeverFollowsALinkThatItMade) {
  sh("mkdir outside first; ln -s $PWD/outside first/dir; vfpack first -o link.vfa; vfarch extract link.vfa -C out");
  EXPECT_EQ(sh("vfarch extract -f a.vfa dir/b.log -C out; ls outside out/dir"), "out/dir:\nb.log\n\noutside:\n");
}

TEST_F(Extract, AnOrdinaryUserFillsReadOnlyDirectoriesAndGivesNoPrivilegeAway) {
  sh("setfattr -n user.a -v b tree/dir/b.log; chmod 4555 tree/dir/b.log; chmod 555 tree/dir tree");
  sh("vfpack tree -fo a.vfa --owner 4242");
  const Outcome outcome = run_unprivileged(R"(
      vfarch extract -q a.vfa dir/empty -C out; vfarch extract -q a.vfa dir/b.log -C out; stat -c %a out/dir
      vfarch extract -qf a.vfa -C out; stat -c %a out out/dir out/dir/b.log; getfattr --only-values out/dir/b.log)");
  EXPECT_EQ(outcome.out + outcome.err, "555\n555\n555\n555\nb");
}

TEST_F(Extract, DropsTheAclsThatTheDestinationHandsDown) {
  EXPECT_EQ(sh("mkdir out; setfacl -dm u:1234:rwx out; vfarch extract a.vfa -C out; vfarch compare a.vfa out"), "");
}

TEST_F(Extract, SharesALargeFileAmongThreads) {
  write("large/file", log_lines(10'000'000, 4));
  sh("truncate -s +9M large/file; echo end >>large/file; vfpack -1 large -fo a.vfa");
  EXPECT_THAT(sh("script -qec 'vfarch extract a.vfa -j4 -C out' /dev/null; cmp large/file out/file"), HasSubstr("B/s"));
}

TEST_F(Extract, AFailedWriteLeavesNoPartialFile) {
  const Outcome outcome = run("ulimit -f 60; vfarch extract a.vfa -C out");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("out/dir/b.log: cannot write"));
  EXPECT_EQ(sh("ls -A out/dir"), "empty\n");
}

TEST_F(Extract, AFullDiskEndsIt) {
  SKIP_WITHOUT_NAMESPACES();
  expect_refusal("mkdir out; unshare -m sh -c 'mount -t tmpfs -o size=16k small out; vfarch extract a.vfa -C out'", 1,
                 "No space left");
}

TEST_F(Extract, SavesTheWholeFilesOfADamagedArchiveAndListsTheOthers) {
  write("tree/noise", random_bytes(6'000'000, 5));
  sh("vfpack tree -fo a.vfa");
  damage("a.vfa", 3'000'000);
  const Outcome outcome = run("vfarch extract a.vfa -C out");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("out/noise: not extracted"));
  EXPECT_EQ(run("diff -r tree out").out, "Only in tree: noise\n");
  EXPECT_NE(run("vfarch tar a.vfa >a.tar").status, 0);
  EXPECT_NE(run("tar -tf a.tar").status, 0);
  EXPECT_EQ(run("vfarch compare a.vfa tree").out, "unreadable noise\n");
}

TEST_F(Compare, ListsEveryDifference) {
  sh(R"(cd tree; echo same | tee one two mode time attribute type; vfpack . -fo ../a.vfa --mtime 1
        printf X | dd of=a.txt bs=1 seek=40000 conv=notrunc; ln -sfn other link; rm -r dir type; mkdir type new
        touch new/file; ln -f one two; chmod +x mode; setfattr -n user.a attribute
        find . -exec touch -hd @1 {} +; touch -d @1.000000001 time)");
  const Outcome outcome = run("vfarch compare a.vfa tree");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_EQ(outcome.out,
            "changed a.txt (content)\nchanged attribute (attributes)\nmissing dir\nmissing dir/b.log\n"
            "missing dir/empty\nchanged link (target)\nchanged mode (mode)\nextra   new\nextra   new/file\n"
            "changed time (mtime)\nchanged two (links)\nchanged type (type)\n");
  EXPECT_EQ(query_json("vfarch compare --json a.vfa tree && exit 9; (($? == 1))", "j[0]"),
            "{'path': 'a.txt', 'status': 'changed', 'changes': ['content']}");
}

TEST_F(Compare, FindsDataInAHoleAndOtherOwners) {
  sh("mkdir holes; truncate -s 1T holes/file; vfpack holes -fo a.vfa --owner 4242 --group 4242");
  sh("printf X | dd of=holes/file bs=1G seek=900 conv=notrunc");
  EXPECT_THAT(run("vfarch compare a.vfa holes").out, HasSubstr("changed file (content, owner, group"));
}

TEST_F(Compare, WhatCannotBeReadIsADifference) {
  sh("chmod 0 tree/a.txt");
  const Outcome outcome = run_unprivileged("vfarch compare a.vfa tree");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out + outcome.err, AllOf(HasSubstr("unreadable a.txt"), HasSubstr("Permission denied")));
}

}  // namespace
}  // namespace vfarch::test
