// What vfpack says of a snapshot, and the options that choose what goes into one.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

using TakingSnapshots = ShellTest;

constexpr const char* kCounts = "j['new_files'], j['changed_files'], j['unchanged_files'], j['removed_files']";

TEST_F(TakingSnapshots, TheSummaryCountsAndNamesWhatDiffers) {
  sh(R"(mkdir -p d/gone/deep d/turns; cd d; for f in same edited touched gone/a gone/deep/b turns/c becomes; do
          echo $f >$f; done; ln -s same link; ln -s same moved)");
  EXPECT_EQ(query_json("vfpack -q --json --append --delete d -o a.vfa", kCounts), "9 0 0 0");
  sh(R"(cd d; touch -r edited ../time; echo EDITED >edited; touch -r ../time edited; touch -d 2001-01-01 touched
        rm -r gone turns becomes; echo x >turns; mkdir becomes; echo y >becomes/z; ln -sfn edited moved)");
  EXPECT_EQ(sh("vfpack -qnv --append --delete d -o a.vfa | sort"),
            "changed edited\nchanged moved\nchanged touched\nnew     becomes/z\nnew     turns\n"
            "removed becomes\nremoved gone/a\nremoved gone/deep/b\nremoved turns/c\n");
  EXPECT_EQ(query_json("vfpack -qn --json --append d -o a.vfa", kCounts), "2 3 2 2");
  EXPECT_THAT(run("vfpack --append --delete d -o a.vfa").err, HasSubstr("2 new, 3 changed, 2 unchanged, 4 removed"));
  EXPECT_EQ(
      query_json("tar -cC d --format=posix . | vfpack -q --json --append --delete --from-tar - -o a.vfa", kCounts),
      "0 0 7 0");
  expect_refusal("vfpack --json d -o - >out", 2, "standard output");
}

TEST_F(TakingSnapshots, ADryRunWritesNothingAndTellsTheRealGrowth) {
  write("d/a", prose(100'000, 1));
  sh("vfpack -qn d -o a.vfa; test ! -e a.vfa; vfpack -q d -o a.vfa; cp a.vfa before");
  write("d/b", prose(100'000, 2));
  const std::string told = query_json("vfpack -qn --json --append --mtime @1 d -o a.vfa", "j['added_bytes']");
  sh("cmp a.vfa before; echo x | vfpack -qn - --name a --append --extend -o a.vfa; cmp a.vfa before");
  EXPECT_EQ(sh("vfpack -q --append --mtime @1 d -o a.vfa; echo $(($(wc -c <a.vfa) - $(wc -c <before)))"), told + '\n');
}

TEST_F(TakingSnapshots, MarkedDirectoriesAreLeftOutAsTarLeavesThem) {
  sh(R"(mkdir -p d/{cache,fake,mine}/sub; touch d/{cache,fake,mine}/{f,sub/g} d/mine/.nobackup
        echo 'Signature: 8a477f597d28d172789f06886806bc55' >d/cache/CACHEDIR.TAG; echo no >d/fake/CACHEDIR.TAG
        tar -c --exclude-caches --exclude-tag=.nobackup d | tar -t | sed 's,/$,,' | sort >expected
        vfpack -q --exclude-caches --exclude-if-present .nobackup --prefix d d -o a.vfa
        vfarch ls a.vfa | sort | cmp - expected
        find d -type f | vfpack -q --exclude-caches --exclude-if-present .nobackup --files-from - -o b.vfa
        vfarch ls b.vfa | sort | cmp - expected)");
  expect_refusal("vfpack --exclude-caches --from-tar d.tar -o c.vfa", 2, "are for files on disk");
  expect_refusal("vfpack --exclude-if-present a/b d -o c.vfa", 2, "takes a file's name");
}

TEST_F(TakingSnapshots, ACommandsOutputIsCommittedOnlyIfItSucceeds) {
  sh("vfpack -q --append --from-command 'seq 3' --name db.sql -o a.vfa; cp a.vfa before");
  for (const std::string more : {"", "--extend"}) {
    const std::string start = "vfpack --append --name db.sql -o a.vfa " + more;
    expect_refusal(start + " --from-command 'seq 500000; exit 7'", 1, "ended with status 7");
    expect_refusal(start + " --from-command 'kill -9 $$'", 1, "killed by signal 9");
  }
  expect_refusal("vfpack --from-command false --name x -o new.vfa", 1, "ended with status 1");
  expect_refusal("vfpack --from-command true --name x --checkpoint 1 -o new.vfa", 2, "no checkpoints");
  EXPECT_EQ(sh(R"(test ! -e new.vfa; cmp a.vfa before
                  vfpack -q --append --extend --from-command 'echo 4' --name db.sql -o a.vfa; vfarch cat a.vfa db.sql)"),
            "1\n2\n3\n4\n");
}

TEST_F(TakingSnapshots, HostsShareAnArchiveByReplacingTheirPrefixes) {
  EXPECT_EQ(sh(R"(mkdir -p one/sub two; touch one/a one/sub/{b,c} two/d
                  snap() { vfpack -q --append --replace-prefix --prefix hosts/$1 $1 -o a.vfa; }
                  snap one; snap two; rm one/a one/sub/b; snap one; vfarch check -q a.vfa; vfarch ls a.vfa | xargs
                  echo x | vfpack -q - --name log --append --extend --replace-prefix --prefix hosts/one -o a.vfa
                  vfarch ls a.vfa | xargs)"),
            "hosts hosts/one hosts/one/sub hosts/one/sub/c hosts/two hosts/two/d\n"
            "hosts hosts/one hosts/one/log hosts/two hosts/two/d\n");
  expect_refusal("vfpack -q --append --delete --prefix hosts/two two -o a.vfa", 0, "such as hosts/one");
  EXPECT_EQ(run("vfpack -q --append --delete --prefix hosts/two two -o a.vfa").err, "");
  expect_refusal("vfpack --append --replace-prefix two -o a.vfa", 2, "needs --prefix");
}

TEST_F(TakingSnapshots, WhatLooksLikeAnAccidentGetsAWarning) {
  sh("mkdir empty full; touch full/a");
  expect_refusal("true | vfpack -q --append - --name db.sql -o a.vfa", 0, "is empty");
  expect_refusal("true | vfpack -q --append --checkpoint 1 - --name db.sql -o a.vfa", 0, "is empty");
  expect_refusal("vfpack -q --append --delete empty -o a.vfa", 0, "no files");
  expect_refusal("vfpack -q --append --delete empty full -o a.vfa", 0, "empty: has no files");
  expect_refusal("vfpack -q --append --files-from /dev/null -o a.vfa", 1, "lists no names");
  expect_refusal("vfpack -q full -o b.vfa -o c.vfa", 0, "'c.vfa' replaces 'b.vfa'");
  expect_refusal("vfarch extract -q c.vfa -C x -C y", 0, "'y' replaces 'x'");
  EXPECT_EQ(run("vfpack -qf full -o c.vfa -o c.vfa --exclude x --exclude y -j1 -j2").err, "");
}

TEST_F(TakingSnapshots, AnAppendedStreamAndAFirstAppendHaveTheClocksDate) {
  sh(R"(echo a | vfpack -q --append - --name a -o a.vfa; vfgrep -q --newer 2020-01-01 a a.vfa
        for n in 1 2; do echo a | SOURCE_DATE_EPOCH=5 vfpack -q --append - --name a -o $n.vfa; sleep 0.02; done
        cmp 1.vfa 2.vfa)");
  EXPECT_EQ(query_json("vfarch info --json a.vfa", "j['generations'][0]['date'] is not None"), "True");
}

TEST_F(TakingSnapshots, ADamagedOptionalSectionCostsNoNewData) {
  write("d/log", log_lines(30'000, 1));
  for (const std::string type : {"seam", "gram", "rate", "read"}) {
    sh(R"(rm -f a.vfa; vfpack -q --append --search-index --self-index --parity 5 d -o a.vfa
          frame=$(grep -abo )" +
       type + R"( a.vfa | tail -1 | cut -d: -f1)
          printf '\245' | dd of=a.vfa bs=1 seek=$((frame + 28)) conv=notrunc status=none
          if vfarch check -q a.vfa; then exit 1; fi
          seq 1000 | vfpack -q --append --extend --name log - -o a.vfa
          seq 2000 | vfpack -q --append --name other - -o a.vfa
          vfarch cat a.vfa log | cmp - <(cat d/log; seq 1000); vfarch cat a.vfa other | cmp - <(seq 2000))");
  }
}

TEST_F(TakingSnapshots, NonBlockingPipesAreWaitedFor) {
  write("text", random_bytes(3'000'000, 1));
  write("unblock", R"(import os, sys
for descriptor in 0, 1: os.set_blocking(descriptor, False)
os.execvp(sys.argv[1], sys.argv[1:]))");
  sh(R"(slow() { sleep 0.2; cat; }
        slow <text | python3 unblock vfpack -q - --name text -o - | (sleep 0.3; slow) >a.vfa
        python3 unblock vfarch cat a.vfa text | slow | cmp - text
        python3 unblock vfarch tar a.vfa | slow | python3 unblock vfpack -q --from-tar - -o b.vfa
        echo text | slow | python3 unblock vfpack -q --files-from - -o c.vfa
        for a in b c; do vfarch cat $a.vfa text | cmp - text; done)");
}

}  // namespace
}  // namespace vfarch::test
