// Whom a mount lets in, and what mount.vfarch says when it does less than a person may expect.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class MountAccess : public ShellTest {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_FUSE();
    make_small_tree();
    sh("chmod -R go+rX tree; vfpack tree -o a.vfa; mkdir mnt");
  }

  std::string on_terminal(const std::string& command) const {
    return sh("script -qec '" + command + "' /dev/null </dev/null");
  }
};

/// Prints the name of each way in that is open.
const std::string kTryEveryWayIn = R"(
    try() { if "${@:2}" >/dev/null 2>&1; then echo -n "$1 "; fi; }
    try list ls mnt; try below ls mnt/dir; try read cat mnt/dir/b.log; try stat stat mnt/a.txt
    try link readlink mnt/link; try enter env -C mnt/dir true; try probe test -e mnt/dir/empty)";

TEST_F(MountAccess, AllowRootKeepsOthersOutOfWhatTheKernelHasCachedToo) {
  SKIP_UNLESS_ROOT();
  for (const std::string options : {"ro", "allow_root", "allow_root,allow_other", "allow_other"}) {
    SCOPED_TRACE(options);
    const std::string all = "list below read stat link enter probe ";
    mount("a.vfa", "mnt", options);
    EXPECT_EQ(run_unprivileged(kTryEveryWayIn).out, options == "allow_other" ? all : "");
    EXPECT_EQ(sh("diff -r tree mnt;" + kTryEveryWayIn), all);
    EXPECT_EQ(run_unprivileged(kTryEveryWayIn).out, options == "allow_other" ? all : "");
    sh("umount mnt");
  }
}

TEST_F(MountAccess, AllowRootLetsOthersUseOnlyTheDescriptorsThatTheyAreGiven) {
  SKIP_UNLESS_ROOT();
  mount("a.vfa", "mnt", "allow_root");
  const std::string as_other =
      "ls -l mnt/dir >/dev/null; cd mnt/dir; setpriv --reuid=65534 --regid=65534 --clear-groups ";
  expect_refusal(as_other + "stat b.log", 1, "Permission denied");
  expect_refusal(as_other + "cat /dev/stdin <b.log", 1, "Permission denied");
  EXPECT_EQ(sh(as_other + "head -c 100 <b.log"), sh("head -c 100 tree/dir/b.log"));
}

TEST_F(MountAccess, SaysOnATerminalWhatItLeftUndone) {
  EXPECT_THAT(on_terminal("mount.vfarch -f a.vfa mnt"),
              AllOf(HasSubstr("mounted nothing"), HasSubstr("-o foreground")));
  EXPECT_THAT(on_terminal("mount.vfarch missing.vfa mnt -o nofail"), HasSubstr("missing.vfa: does not exist"));
  EXPECT_THAT(on_terminal("mount.vfarch -sf a.vfa mnt -o colour,rw"), HasSubstr("unknown option -o colour"));
  EXPECT_THAT(sh("mount.vfarch -fv a.vfa mnt 2>&1"), HasSubstr("mounted nothing"));
  EXPECT_EQ(sh("mount.vfarch -sf a.vfa mnt -o colour 2>&1; mount.vfarch missing.vfa mnt -o nofail 2>&1; ls mnt"), "");
}

}  // namespace
}  // namespace vfarch::test
