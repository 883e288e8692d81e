// The options that tar has too, beside GNU tar.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// a.vfa and a.tar hold "tree". Each file holds its own path.
class TarOptions : public ShellTest {
 protected:
  void SetUp() override {
    sh(R"(mkdir -p tree/{v1/src/deep,v1/.git,v2/src,'odd [1]'}
          for f in top.c v1/{a.c,a.o,src/b.c,src/deep/c.h,.git/config} v2/{z.c,src/y.o} 'odd [1]/é x'; do echo $f >"tree/$f"; done
          ln tree/v1/a.c tree/v1/src/link.c; chmod 750 tree/v1/.git
          vfpack -q tree -o a.vfa; (cd tree; tar cf ../a.tar --sort=name *))");
  }

  /// Expects the same files, modes and link counts in both directories.
  void expect_same(const std::string& ours, const std::string& theirs) const {
    sh("rm -rf ours theirs; mkdir ours theirs; " + ours + "; " + theirs + R"(
        diff -r --no-dereference ours theirs
        for side in ours theirs; do find $side -printf '%P %y %m %n\n' | sort >$side.list; done
        diff ours.list theirs.list)");
  }
};

TEST_F(TarOptions, ExtractionChoosesAndStripsAsTarDoes) {
  // Tar cannot extract a hard link without its first name, so both names must be chosen together.
  sh("cd tree; ln -f v1/src/b.c v1/src/link.c; vfpack -f . -o ../a.vfa; tar cf ../a.tar --sort=name *");
  for (const std::string options :
       {"--exclude '*.o' --exclude .git", "--exclude src/deep v1", "--wildcards '*.h'", "--wildcards 'v?/src' top.c",
        "--exclude '*.c' --wildcards 'v1/*'", "--wildcards 'odd \\[1]'", "--strip-components 0", "--strip-components 1",
        "--strip-components=2 v1/src", "--strip-components 1 --exclude y.o --wildcards 'v2/*'"}) {
    expect_same("vfarch extract a.vfa -C ours " + options, "tar xpf a.tar -C theirs " + options);
  }
}

TEST_F(TarOptions, WhatStrippingLosesIsNamed) {
  expect_refusal("vfarch extract -q a.vfa --strip-components 1 -C out", 0, "1 file");
  expect_refusal("vfarch extract a.vfa --strip-components 9 -C none", 1, "no path is left");
  expect_refusal("vfarch extract a.vfa --wildcards '*.c' '*.java' -C none", 1, "no path matches *.java");
  expect_refusal("vfarch extract a.vfa '*.c' -C none", 1, "--wildcards");
  sh("test ! -e none; echo two >tree/v2/a.c; vfpack -f tree -o a.vfa");
  const Outcome first = run("vfarch extract a.vfa v1 v2 --strip-components 1 -C first");
  EXPECT_EQ(first.status, 1);
  EXPECT_THAT(first.err, AllOf(HasSubstr("v1/a.c"), HasSubstr("v2/a.c")));
  expect_refusal("vfarch extract -qf a.vfa v1 v2 --strip-components 1 -C last", 0, "v1/a.c");
  EXPECT_EQ(sh("cat first/a.c last/a.c last/src/link.c last/src/y.o"), "v1/a.c\ntwo\nv1/a.c\nv2/src/y.o\n");
}

TEST_F(TarOptions, GlobsComeFromAFileAsPeopleSaveIt) {
  write("globs", "*.o  \n\n*/.git\né x");
  sh(R"(sed 's/$/\r/' globs >crlf; (printf '\xef\xbb\xbf'; cat crlf) >marked; iconv -f UTF-8 -t UTF-16 crlf >wide)");
  for (const std::string file : {"globs", "crlf", "marked", "wide", "- <globs"}) {
    expect_same("vfpack -f tree -o b.vfa --exclude-from " + file + "; vfarch extract b.vfa -C ours",
                "tar c -C tree -X $PWD/globs . | tar xp -C theirs");
    sh("vfarch compare b.vfa tree --exclude-from " + file);
  }
  expect_same("vfarch extract a.vfa --exclude-from wide -C ours", "tar xpf a.tar -X globs -C theirs");
  sh("vfpack tree --exclude-from /dev/null -o - | cmp - a.vfa");
  expect_refusal("vfpack tree --exclude-from missing -o c.vfa", 1, "missing");
  expect_refusal("vfpack - --name x --exclude-from - -o c.vfa", 2, "standard input");
  expect_refusal("vfpack -f tree --exclude-from globs -o globs", 1, "is both");
}

TEST_F(TarOptions, DereferenceStoresWhatLinksLeadTo) {
  sh(R"(mkdir -p outside/sub; echo far >outside/sub/file; chmod 600 outside/sub/file
        ln -s ../outside tree/dir; ln -s ../dir/sub/file tree/v2/file; ln -s v2/file tree/chain)");
  expect_same("vfpack --dereference tree -o b.vfa; vfarch extract b.vfa -C ours",
              "tar ch --hard-dereference -C tree . | tar xp -C theirs; ln -f theirs/v1/a.c theirs/v1/src/link.c");
  sh("vfarch compare --dereference b.vfa tree");
  EXPECT_EQ(run("vfarch compare b.vfa tree").status, 1);
  EXPECT_EQ(sh("vfpack --dereference tree/dir tree/chain -o c.vfa; vfarch cat c.vfa chain dir/sub/file"), "far\nfar\n");
  EXPECT_EQ(sh("find -L tree/dir | vfpack --dereference --files-from - -o d.vfa; vfarch cat d.vfa tree/dir/sub/file"),
            "far\n");
}

TEST_F(TarOptions, ALinkThatCannotBeFollowedStaysALink) {
  sh(R"(mkdir outside; ln -s ../tree/v1 outside/back; ln -s ../../outside tree/v1/out
        ln -s nowhere tree/dangling; ln -s self tree/self; ln -s ../.. tree/v2/up; ln -s . tree/v2/here)");
  const Outcome outcome = run("vfpack -q --dereference tree -o b.vfa");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("tree/dangling"), HasSubstr("tree/v1/out/back")));
  EXPECT_EQ(query_json("vfarch ls --json b.vfa", "' '.join(e['path'] for e in j if e['type'] == 'symlink')"),
            "dangling self v1/out/back v2/here v2/up");
  sh("vfarch compare --dereference b.vfa tree");
}

TEST_F(TarOptions, AnAppendSeesThatALinkLeadsElsewhere) {
  EXPECT_EQ(
      sh(R"(echo 1 >one; echo 2 >two; touch -r one two; mkdir d; ln -s one current; ln -s ../current d/f; sleep 0.02
                  for target in one one two; do ln -sf $target current; vfpack --append --dereference d -o b.vfa; done
                  vfarch cat b.vfa f)"),
      "2\n");
}

TEST_F(TarOptions, CompareLeavesOutWhatIsExcludedOnBothSides) {
  sh("touch -r tree/v1 time; rm tree/v1/a.o; echo new >tree/v1/new.o; echo changed >tree/v1/.git/config; touch -r time "
     "tree/v1");
  EXPECT_EQ(run("vfarch compare a.vfa tree --exclude '*.o'").out, "changed v1/.git/config (content, mtime)\n");
  sh("vfarch compare a.vfa tree --exclude '*.o' --exclude '*/.git'");
}

TEST_F(TarOptions, CompareTakesASingleFile) {
  sh(R"(vfpack tree/v1/src/b.c -o b.vfa; vfarch compare b.vfa tree/v1/src/b.c; vfarch compare a.vfa tree/v1/src/b.c
        vfpack tree/top.c --prefix some/where -o c.vfa; vfarch compare c.vfa tree/top.c
        ln -s tree/top.c link; vfpack link -o d.vfa; vfarch compare d.vfa link
        touch -r tree/v1/src/b.c time; echo v1/src/B.c >tree/v1/src/b.c; touch -r time tree/v1/src/b.c)");
  const Outcome changed = run("vfarch compare b.vfa tree/v1/src/b.c");
  EXPECT_EQ(changed.status, 1);
  EXPECT_EQ(changed.out, "changed b.c (content)\n");
  const Outcome extra = run("vfarch compare a.vfa time");
  EXPECT_EQ(extra.status, 1);
  EXPECT_EQ(extra.out, "extra   time\n");
  expect_refusal("vfarch compare a.vfa missing", 1, "missing");
}

}  // namespace
}  // namespace vfarch::test
