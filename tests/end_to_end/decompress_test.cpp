// vfpack --decompress and vfarch compare --decompress.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class Decompressing : public ShellTest {
 protected:
  /// "plain" has the files as they were, and "logs" has them rotated.
  void SetUp() override {
    for (int i = 0; i < 6; ++i) write("plain/app.log." + std::to_string(i), log_lines(150'000, i));
    sh(R"(chmod 640 plain/app.log.1; touch -d '2020-01-02 03:04:05.6' plain/*; cp -a plain logs; cd logs
          split -b 40000 --filter=gzip app.log.1 >app.log.1.gz
          zstd -q app.log.2; xz -k0 app.log.3; bzip2 -k app.log.4; lz4 -q app.log.5 app.log.5.lz4
          for name in app.log.?.*; do
            chmod --reference="${name%.*}" "$name"; touch -r "${name%.*}" "$name"; rm "${name%.*}"
          done
          touch -r . ../plain)");
  }
};

TEST_F(Decompressing, StoresWhatEachFileHoldsWithItsMetadata) {
  EXPECT_EQ(run("vfpack -q --decompress logs -o a.vfa").err, "");
  EXPECT_EQ(sh("vfarch compare a.vfa plain; vfarch compare --decompress a.vfa logs; vfarch check -q a.vfa"), "");
  EXPECT_THAT(run("vfarch compare a.vfa logs").out, HasSubstr("extra   app.log.1.gz"));
  sh("vfpack -q -j1 --decompress logs -o b.vfa; cmp a.vfa b.vfa");
  sh("find logs -type f | vfpack -q --decompress --files-from - -o c.vfa");
  sh("vfarch cat c.vfa logs/app.log.3 | cmp - plain/app.log.3");
}

TEST_F(Decompressing, CompareFindsAChangeAndDamageInsideACompressedFile) {
  sh(R"(vfpack -q --decompress logs -o a.vfa
        echo more | gzip >>logs/app.log.1.gz; truncate -s -2 logs/app.log.3.xz; touch -r plain/app.log.0 logs/*)");
  const Outcome outcome = run("vfarch compare --decompress a.vfa logs");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out, HasSubstr("changed app.log.1 (content)"));
  EXPECT_THAT(outcome.out, HasSubstr("unreadable app.log.3"));
  EXPECT_THAT(outcome.err, HasSubstr("app.log.3.xz: truncated"));
}

TEST_F(Decompressing, KeepsAsItIsWhatIsDamagedOrWouldTakeAnothersName) {
  sh(R"(cd logs; echo other | gzip >app.log.0.gz; echo other | xz >app.log.1.xz; truncate -s -3 app.log.2.zst
        echo text >>app.log.3.xz; ln app.log.4.bz2 linked; ln app.log.5.lz4 twin.lz4; echo text >false.gz; : >empty.gz
        echo deep | gzip | gzip >twice.gz.gz; gzip </dev/null >nothing.gz; ln -s app.log.1.gz link.gz)");
  const Outcome outcome = run("vfpack -q --decompress logs -o a.vfa");
  EXPECT_EQ(outcome.status, 0);
  for (const char* name : {"0.gz: another", "1.xz: another", "2.zst: truncated", "3.xz: damaged", "4.bz2: has a hard",
                           "false.gz: is not", "empty.gz: is not"}) {
    EXPECT_THAT(outcome.err, HasSubstr(name));
  }
  EXPECT_EQ(sh("vfarch ls a.vfa | xargs"),
            "app.log.0 app.log.0.gz app.log.1 app.log.1.xz app.log.2.zst app.log.3.xz app.log.4.bz2 app.log.5 empty.gz "
            "false.gz link.gz linked nothing twice.gz twin\n");
  EXPECT_EQ(sh("vfarch compare --decompress a.vfa logs; vfarch cat a.vfa twice.gz | zcat"), "deep\n");
}

TEST_F(Decompressing, AnAppendOpensOnlyTheFilesThatChanged) {
  // The first append reads everything, and a file's change time must be clearly before its start.
  sh("sleep 0.1; for _ in 1 2; do vfpack -q --append --delete --decompress logs -o a.vfa; done");
  sh("echo more | gzip >>logs/app.log.1.gz; touch -r plain/app.log.1 logs/app.log.1.gz");
  if (run("strace -o /dev/null true").status != 0) GTEST_SKIP() << "strace cannot run here";
  EXPECT_EQ(sh(R"(ASAN_OPTIONS=detect_leaks=0 strace -f -e trace=openat -o trace \
                    vfpack -q --append --delete --decompress logs -o a.vfa
                  grep -v O_PATH trace | grep -o 'app.log[^"]*' | sort -u)"),
            "app.log.1.gz\n");
  EXPECT_EQ(sh("vfarch compare --decompress a.vfa logs"), "");
}

TEST_F(Decompressing, AnAppendKeepsTheEarlierVersionOfAFileThatItCannotRead) {
  const Outcome outcome = run_unprivileged(R"(mkdir own; echo old | gzip >own/a.gz
                                              vfpack -q --append --delete --decompress own -o a.vfa; chmod 0 own/a.gz
                                              vfpack -q --append --delete --decompress own -o a.vfa)");
  EXPECT_EQ(outcome.status, 3) << outcome;
  EXPECT_EQ(sh("vfarch ls a.vfa; vfarch cat a.vfa a"), "a\nold\n");
}

TEST_F(Decompressing, TheSummaryNamesTheOptionWhenItWouldHelp) {
  EXPECT_THAT(run("vfpack logs -o a.vfa").err, HasSubstr("was compressed files, whose content --decompress"));
  EXPECT_THAT(run("echo x | gzip >plain/small.gz; vfpack plain -o b.vfa").err, Not(HasSubstr("--decompress")));
}

}  // namespace
}  // namespace vfarch::test
