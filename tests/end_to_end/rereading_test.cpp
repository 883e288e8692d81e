// Which files an append reads again.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

/// Every version of the file "ver" has one size and one time, as in a package from npm.
class Rereading : public ShellTest {
 protected:
  /// Defines `put TEXT PATH`, and `append`, which first lets the clock that stamps files tick.
  std::string with_tools(const std::string& script) const {
    const std::string tools = R"sh(put() { mkdir -p "$(dirname "$2")"; echo "$1" >"$2"; touch -d 1985-10-26 "$2"; }
                                   append() { sleep 0.02; vfpack -q --append "$@" -o a.vfa; }
                                  )sh";
    return sh(tools + script);
  }
};

TEST_F(Rereading, AChangeThatKeepsSizeAndTimeIsStored) {
  EXPECT_EQ(with_tools("for n in 1 2 3 4; do put $n d/ver; append d; vfarch cat a.vfa ver; done"), "1\n2\n3\n4\n");
}

TEST_F(Rereading, AnAppendOfOtherFilesVouchesForNothing) {
  EXPECT_EQ(with_tools(R"(put 1 d/ver; put x other; append d other; append d other
                          put 2 d/ver; append other; append d other; vfarch cat a.vfa d/ver)"),
            "2\n");
}

TEST_F(Rereading, AnOldChangeTimeProvesNothingInAnotherDirectory) {
  EXPECT_EQ(with_tools(R"(put 1 one/sub/ver; put 2 two/sub/ver; put 3 three/ver; append one; append one
                          append two; vfarch cat a.vfa sub/ver
                          rm -r two/sub; mv three two/sub; append two; vfarch cat a.vfa sub/ver)"),
            "2\n3\n");
}

TEST_F(Rereading, ASwappedDirectoryIsReadHoweverItsTimesLook) {
  EXPECT_EQ(with_tools(R"(put 1 d/app/sub/ver; put 2 next/sub/ver; append d; append d
                          mv d/app old; mv next d/app; touch d/app/new; append d; vfarch cat a.vfa app/sub/ver
                          echo d/app/sub/ver >list; append --files-from list
                          mv d/app next; mv old d/app; append --files-from list; vfarch cat a.vfa d/app/sub/ver)"),
            "2\n1\n");
}

TEST_F(Rereading, AnotherFilesystemInTheSamePlaceIsRead) {
  SKIP_WITHOUT_FUSE();
  with_tools("for n in 1 2; do put $n t$n/ver; vfpack -q t$n -o $n.vfa; done; mkdir d");
  for (const std::string number : {"1", "2"}) {
    mount(number + ".vfa", "d/image");
    EXPECT_EQ(with_tools("append d; append d; fusermount3 -u d/image; rmdir d/image; vfarch cat a.vfa image/ver"),
              number + '\n');
  }
}

TEST_F(Rereading, AnUnchangedTreeOfManyDirectoriesCostsNextToNothing) {
  with_tools(R"(mkdir -p d/{1..1500}; for n in {1..1500}; do echo >d/$n/f; done; append --delete d; cp a.vfa before
                append --delete d; test $(($(wc -c <a.vfa) - $(wc -c <before))) -lt 1000; vfarch check -q a.vfa)");
}

TEST_F(Rereading, AVersionFromATarIsNotTakenForTheOneOnDisk) {
  EXPECT_EQ(with_tools(R"(put 1 d/ver; put 2 e/ver; append d; append d
                          tar c -C e ver | append --from-tar -; append d; vfarch cat a.vfa ver)"),
            "1\n");
}

TEST_F(Rereading, TimesThatAnotherWriterCarriedAlongAreNotTrusted) {
  // Under --mtime no times are recorded, so the old section stays listed, as it does with the first release.
  EXPECT_EQ(with_tools(R"(put 1 d/ver; put 2 e/ver; append d; append d
                          tar c -C e ver | SOURCE_DATE_EPOCH=2000000000 append --from-tar -
                          append d; vfarch cat a.vfa ver)"),
            "1\n");
}

TEST_F(Rereading, NoLaterAppendReadsAFileThatIsUnchanged) {
  // inotify tells whether the file was read.
  const std::string reads = R"sh(reads() { python3 -c "
import ctypes, os, subprocess, sys
libc = ctypes.CDLL(None)
events = libc.inotify_init1(os.O_NONBLOCK)
libc.inotify_add_watch(events, b'd/sub/ver', 1)
subprocess.run(['vfpack', '-q', '--append', *sys.argv[1:], '-o', 'a.vfa'], check=True)
try: print(len(os.read(events, 4096)) > 0)
except BlockingIOError: print(False)" "$@"; }
)sh";
  EXPECT_EQ(with_tools(reads + R"(put 1 d/sub/ver; append d; reads d; reads d
                                  put x other; append other; put y d/sub/new; reads --delete d; reads --checksum d)"),
            "False\nFalse\nFalse\nTrue\n");
}

}  // namespace
}  // namespace vfarch::test
