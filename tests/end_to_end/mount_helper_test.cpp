// mount.vfarch as mount(8) and ordinary users call it. Each test changes the machine only in a namespace of its own.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

class MountHelper : public ShellTest {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_FUSE();
    SKIP_WITHOUT_NAMESPACES();
    make_small_tree();
    sh("vfpack tree -o a.vfa; mkdir mnt");
  }

  Outcome run_in_namespace(const std::string& script) const {
    write("inner", "trap 'umount -l mnt 2>/dev/null || true' EXIT\n" + script);
    return run("unshare -m bash -eo pipefail inner");
  }
};

TEST_F(MountHelper, MountFindsItByTypeAndThroughFstab) {
  const Outcome outcome = run_in_namespace(R"(
      mkdir sbin; helper=$(command -v mount.vfarch); ln -s "$helper" sbin; ln -s "$helper" sbin/mount.fuse.vfarch
      mount --bind sbin /sbin
      for type in vfarch fuse.vfarch; do mount -t $type a.vfa mnt; diff -r tree mnt; umount mnt; done
      echo "$PWD/none.vfa $PWD/tree vfarch nofail 0 0" >fstab
      echo "$PWD/a.vfa $PWD/mnt vfarch defaults,user,nofail,subdir=dir 0 0" >>fstab
      mount -af -T fstab; ls mnt; echo faked; mount -a -T fstab; ls mnt)");
  EXPECT_EQ(outcome.out + outcome.err, "faked\nb.log\nempty\n");
  EXPECT_EQ(outcome.status, 0);
}

TEST_F(MountHelper, SaysWhatToDoWithoutTheDevice) {
  const Outcome outcome =
      run_in_namespace("mount -t tmpfs empty /dev; mount.vfarch a.vfa mnt || echo $?; touch /dev/null");
  EXPECT_EQ(outcome.out, "32\n");
  EXPECT_THAT(outcome.err, HasSubstr("modprobe fuse"));
}

TEST_F(MountHelper, SaysWhatToDoWithoutFusermount) {
  const Outcome outcome =
      run_in_namespace("mount --bind /dev/null $(command -v fusermount3); mount.vfarch a.vfa mnt -o auto_unmount");
  EXPECT_EQ(outcome.status, 32);
  EXPECT_THAT(outcome.err, HasSubstr("install the package fuse3"));
}

TEST_F(MountHelper, AnOrdinaryUserMountsOrIsToldWhyNot) {
  if (run_unprivileged(": <>/dev/fuse").status != 0) {
    const Outcome outcome = run_unprivileged("mount.vfarch a.vfa mnt");
    EXPECT_EQ(outcome.status, 32);
    EXPECT_THAT(outcome.err, HasSubstr("no permission to open /dev/fuse"));
    GTEST_SKIP() << "/dev/fuse is closed to ordinary users here, so only the message was checked";
  }
  EXPECT_THAT(run_unprivileged("mount.vfarch a.vfa mnt").err, HasSubstr("a directory of your own"));
  const Outcome outcome = run_unprivileged("mkdir own; mount.vfarch a.vfa own; diff -r tree own; fusermount3 -u own");
  EXPECT_EQ(outcome.status, 0) << outcome;
}

}  // namespace
}  // namespace vfarch::test
