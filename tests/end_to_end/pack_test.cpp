#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

class Vfpack : public ShellTest {
 protected:
  void SetUp() override { make_small_tree(); }

  /// The paths, with spaces after them, of the archive that vfpack makes from `arguments`.
  std::string packed(const std::string& arguments) const {
    return sh("vfpack -f -o a.vfa " + arguments + "\nvfarch ls a.vfa | tr '\\n' ' '");
  }
};

TEST_F(Vfpack, OneDirectoryBecomesTheRootAndOtherSourcesKeepTheirNames) {
  for (const char* source : {"tree", "./tree/", "$PWD/tree/."}) {
    EXPECT_EQ(packed(source), "a.txt dir dir/b.log dir/empty link ") << source;
  }
  EXPECT_EQ(packed("tree/dir/b.log"), "b.log ");
  EXPECT_EQ(packed("tree/dir/ tree/a.txt"), "a.txt dir dir/b.log dir/empty ");
  EXPECT_EQ(packed("tree/dir --prefix /usr/share/"), "usr usr/share usr/share/b.log usr/share/empty ");
}

TEST_F(Vfpack, RefusesBadSourcesBeforeAnyWork) {
  write("other/a.txt", "another");
  expect_refusal("vfpack tree/a.txt other/a.txt -o a.vfa", 1, "a.txt");
  expect_refusal("vfpack tree nowhere -o a.vfa", 1, "nowhere");
  EXPECT_EQ(sh("ls -A"), "other\ntree\n");
}

TEST_F(Vfpack, ReplacesAnArchiveOnlyWithForce) {
  write("a.vfa", "precious");
  expect_refusal("vfpack tree -o a.vfa", 1, "-f");
  EXPECT_EQ(sh("cat a.vfa"), "precious");
  EXPECT_EQ(packed("tree/a.txt"), "a.txt ");
}

TEST_F(Vfpack, SummarisesInOneLineAndShowsABarOnlyOnATerminal) {
  expect_refusal("vfpack tree -o a.vfa", 0, "a.vfa: 6 inodes");
  EXPECT_THAT(sh("script -qec 'vfpack -f tree -o a.vfa' /dev/null"), AllOf(HasSubstr("B/s"), HasSubstr("6 inodes")));
  EXPECT_EQ(sh("script -qec 'vfpack -qf tree -o a.vfa' /dev/null"), "");
}

TEST_F(Vfpack, WritesToAPipeButNotToATerminal) {
  sh("vfpack tree -o - | cat >piped.vfa; vfpack tree -o a.vfa; cmp a.vfa piped.vfa");
  const Outcome outcome = run("script -qec 'vfpack tree -o -' /dev/null");
  EXPECT_EQ(outcome.status, 2);
  EXPECT_THAT(outcome.out, HasSubstr("not for a terminal"));
  expect_refusal("vfpack tree -o - >/dev/full", 1, "No space left");
}

TEST_F(Vfpack, LeavesOutExcludedPaths) {
  EXPECT_EQ(packed("tree --exclude '*.log' --exclude link"), "a.txt dir dir/empty ");
  EXPECT_EQ(packed("tree --exclude dir"), "a.txt link ");
}

TEST_F(Vfpack, ReadsListsAsPeopleSaveThem) {
  write("plain", "tree/a.txt\n./tree/dir/b.log");
  write("windows", "\xEF\xBB\xBFtree\\a.txt\r\n\r\n \".\\tree\\dir\\b.log\" \r\n");
  sh(R"(iconv -t UTF-16 -f UTF-8 <(tail -c +4 windows) >marked; iconv -t UTF-16BE plain >unmarked
        tr '\n' '\r' <plain >returns; tr '\n' '\0' <plain >nul)");
  for (const char* list : {"plain", "windows", "marked", "unmarked", "returns", "nul --null", "- <plain"}) {
    EXPECT_EQ(packed("--files-from "s + list), "tree tree/a.txt tree/dir tree/dir/b.log ") << list;
  }
  expect_refusal("vfpack --files-from nul -o b.vfa", 1, "--null");
  expect_refusal("vfpack --files-from /dev/null -o b.vfa", 1, "lists no names");
}

TEST_F(Vfpack, TakesAListedNameAsWrittenWhereItExists) {
  write("tree\\a.txt", "odd");
  write("list", "tree\\a.txt\r\n" + path("tree/a.txt") + "\n");
  sh("vfpack --files-from list -o a.vfa; vfarch cat a.vfa $PWD/tree/a.txt | cmp - tree/a.txt");
  EXPECT_EQ(sh("vfarch cat a.vfa 'tree\\a.txt'"), "odd");
}

TEST_F(Vfpack, FindsANameListedInWindows1252) {
  write("caf\xC3\xA9", "");
  write("list", "caf\xE9\r\n");
  EXPECT_EQ(packed("--files-from list"), "caf\xC3\xA9 ");
}

TEST_F(Vfpack, NormalisesOwnersAndTimes) {
  const std::string all = "sorted({(e['uid'], e['gid'], e['mtime'], e['mtime_ns']) for e in j})";
  sh("vfpack tree -o a.vfa --owner 4000000000 --group root --mtime 2001-09-09T01:46:40Z");
  EXPECT_EQ(query_json("vfarch ls --json a.vfa", all), "[(4000000000, 0, 1000000000, 0)]");
  sh("touch -d @5.5 tree/a.txt; SOURCE_DATE_EPOCH=1000 vfpack tree -fo a.vfa --owner 1 --group 2");
  EXPECT_EQ(query_json("vfarch ls --json a.vfa", all), "[(1, 2, 5, 500000000), (1, 2, 1000, 0)]");
  expect_refusal("SOURCE_DATE_EPOCH=today vfpack tree -o b.vfa", 2, "SOURCE_DATE_EPOCH");
}

TEST_F(Vfpack, StaysOnOneFileSystemWhenAsked) {
  SKIP_WITHOUT_FUSE();
  sh("vfpack tree/a.txt -o inner.vfa");
  mount("inner.vfa", "tree/dir");
  EXPECT_EQ(packed("tree"), "a.txt dir dir/a.txt link ");
  EXPECT_EQ(packed("tree --one-file-system"), "a.txt dir link ");
}

TEST_F(Vfpack, LeavesItsOutputOutOfItself) {
  const std::string listing = sh("cd tree; vfpack . -o self.vfa; vfpack -f . -o self.vfa; vfarch ls self.vfa");
  EXPECT_THAT(listing, AllOf(HasSubstr("a.txt"), Not(HasSubstr("self"))));
  EXPECT_THAT(sh("cd tree; vfpack . -o - >self.vfa; vfarch ls self.vfa"), Not(HasSubstr("self")));
}

TEST_F(Vfpack, NamesWhatItCannotReadAndPacksTheRest) {
  sh("mkdir tree/locked; chmod 0 tree/locked tree/a.txt");
  const Outcome outcome = run_unprivileged("vfpack tree -o a.vfa");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("a.txt"), HasSubstr("locked"), HasSubstr("2 problems")));
  sh("vfarch cat a.vfa dir/b.log | cmp - tree/dir/b.log");
}

TEST_F(Vfpack, NamesFilesThatChangeWhileItPacks) {
  // The packer is held by a full pipe, early in the large files, while the files on both sides of them change.
  for (const char* name : {"m1", "m2", "m3"}) write("live/"s + name, random_bytes(40'000'000, name[1]));
  const Outcome outcome = run(R"(
      for name in {a,z}-{gone,grown,shrunk}-{a,z}; do seq $RANDOM 50000 >live/$name; done
      vfpack -1 -j1 live -o - | {
        head -c 100000; rm live/*gone*; truncate -s 5 live/*shrunk*; truncate -s +5 live/*grown*; cat
      } >a.vfa)");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("-gone-"), HasSubstr("-grown-"), HasSubstr("-shrunk-")));
  sh("vfarch extract a.vfa -C out; cmp out/m3 live/m3");
}

TEST_F(Vfpack, AnInterruptLeavesNothingAndKeepsTheOldArchive) {
  sh("mkdir out; vfpack tree -o out/a.vfa; cp out/a.vfa old.vfa; mkfifo input");
  for (const char* signal : {"INT", "TERM", "KILL"}) {
    sh("set -m; vfpack -1 - --name x -fo out/a.vfa <input & exec 3>input; head -c 1M /dev/urandom >&3; kill -"s +
       signal + " $!; ! wait $!");
    EXPECT_EQ(sh("cmp old.vfa out/a.vfa; ls -A out"), "a.vfa\n") << signal;
  }
}

TEST_F(Vfpack, AFailedWriteLeavesNothingAndKeepsTheOldArchive) {
  write("noise", random_bytes(1'000'000, 1));
  write("out/a.vfa", "old");
  expect_refusal("ulimit -f 100; vfpack noise -fo out/a.vfa", 1, "out/a.vfa");
  EXPECT_EQ(sh("cat out/a.vfa; ls -A out"), "olda.vfa\n");
}

TEST_F(Vfpack, KeepsATebibyteOfHolesSmall) {
  sh("truncate -s 1T huge; seq 1000 | dd of=huge bs=1M seek=700000 conv=notrunc; vfpack huge -o a.vfa");
  EXPECT_LT(std::stoul(sh("stat -c %s a.vfa")), 16384U);
  EXPECT_EQ(sh("vfarch cat a.vfa huge --offset 700000M --length 6"), "1\n2\n3\n");
  EXPECT_EQ(sh("vfarch extract a.vfa -C out; vfarch compare a.vfa out; stat -c '%s %b' out/huge"),
            sh("stat -c '%s %b' huge"));
}

TEST_F(Vfpack, EveryLevelAndTuningOptionRoundTrips) {
  for (const char* options : {"-1", "-9", "--level 3 --memory 512mb", "--segment-size 16K --width 12",
                              "--dictionary-size 0 --index-stride 1"}) {
    EXPECT_EQ(sh("vfpack tree -fo a.vfa "s + options + "; vfarch compare a.vfa tree"), "") << options;
  }
  EXPECT_NE(run("vfpack tree -o b.vfa --memory 1K").status, 0);
}

}  // namespace
}  // namespace vfarch::test
