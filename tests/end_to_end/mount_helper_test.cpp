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

TEST_F(MountHelper, SaysWhatToDoWithoutPermissionForTheDevice) {
  const Outcome outcome = run_in_namespace(R"(
      install -m 000 /dev/null closed; mount --bind closed /dev/fuse
      setpriv --bounding-set -dac_override mount.vfarch a.vfa mnt)");
  EXPECT_EQ(outcome.status, 32);
  EXPECT_THAT(outcome.err, HasSubstr("no permission to open /dev/fuse"));
}

/// A system as an ordinary one is after `cmake --install`. `as_user` runs a command as nobody, who owns mnt.
class InstalledHelper : public MountHelper {
 protected:
  void SetUp() override {
    MountHelper::SetUp();
    if (IsSkipped()) return;
    const Outcome outcome = run_in_namespace(std::string(kSystem) + "as_user bash -c ': <>/dev/fuse'");
    if (outcome.status != 0) GTEST_SKIP() << "overlays or a device node are refused here: " << outcome.err;
  }

  /// Standard output and then standard error.
  std::string on_system(const std::string& script) const {
    const Outcome outcome = run_in_namespace(std::string(kSystem) + R"(
        cmake --install "$BUILD" --prefix /usr/local --component programs >/dev/null
        PATH=/usr/local/bin:/usr/bin:/bin
        )" + script);
    EXPECT_EQ(outcome.status, 0) << outcome;
    return outcome.out + outcome.err;
  }

 private:
  static constexpr std::string_view kSystem = R"(
      mkdir -p layers; mount -t tmpfs layers layers; mount -t tmpfs run /run
      for place in /etc /usr/local $(realpath /sbin); do
        mkdir -p layers/{upper,work}$place
        mount -t overlay overlay -o lowerdir=$place,upperdir=layers/upper$place,workdir=layers/work$place $place
      done
      rm -f /sbin/mount.{,fuse.}vfarch; : >/etc/fstab; : >/etc/fuse.conf
      mknod -m 666 layers/fuse c $(stat -c '0x%t 0x%T' /dev/fuse); mount --bind layers/fuse /dev/fuse
      chmod 755 .; chown 65534 mnt
      as_user() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }
      )";
};

TEST_F(InstalledHelper, MountFindsItByType) {
  EXPECT_EQ(on_system(R"sh(
      for type in vfarch fuse.vfarch; do
        mount -t $type a.vfa mnt; diff -r tree mnt
        [[ $(findmnt -no SOURCE mnt) == "$(realpath a.vfa)" ]]; umount mnt
      done
      mount -t vfarch -o subdir=dir,uid=12,gid=34,allow_other a.vfa mnt; as_user stat -c '%n %u %g' mnt/*)sh"),
            "mnt/b.log 12 34\nmnt/empty 12 34\n");
}

TEST_F(InstalledHelper, FstabMountsOnceAndPassesOverAMissingArchive) {
  EXPECT_EQ(on_system(R"(
      echo "$PWD/none.vfa $PWD/tree vfarch nofail 0 0" >>/etc/fstab
      echo "$PWD/a.vfa $PWD/mnt vfarch defaults,user,nofail,subdir=dir 0 0" >>/etc/fstab
      mount -af; ls mnt; echo faked; mount -a; mount -a; ls mnt; umount mnt; ls mnt)"),
            "faked\nb.log\nempty\n");
}

TEST_F(InstalledHelper, AnOrdinaryUserMountsAndUnmounts) {
  EXPECT_EQ(on_system(R"(
      as_user mount.vfarch a.vfa mnt; as_user diff -r tree mnt; as_user fusermount3 -u mnt
      for type in vfarch fuse.vfarch; do
        echo "$PWD/a.vfa $PWD/mnt $type user,noauto 0 0" >/etc/fstab
        as_user mount "$PWD/mnt"; as_user diff -r tree mnt; as_user umount "$PWD/mnt"
      done
      echo user_allow_other >/etc/fuse.conf
      as_user mount.vfarch a.vfa mnt -o allow_other; diff -r tree mnt; as_user fusermount3 -u mnt; ls mnt)"),
            "");
}

TEST_F(InstalledHelper, AnOrdinaryUserIsToldWhatStandsInTheWay) {
  EXPECT_THAT(on_system("! as_user mount.vfarch a.vfa tree"), HasSubstr("a directory of your own"));
  EXPECT_THAT(on_system("! as_user mount.vfarch a.vfa mnt -o allow_other"), HasSubstr("in /etc/fuse.conf"));
  EXPECT_THAT(on_system("mount --bind /dev/null $(command -v fusermount3); ! as_user mount.vfarch a.vfa mnt"),
              HasSubstr("install the package fuse3"));
}

TEST_F(InstalledHelper, AKilledDaemonLeavesNoMountWithAutoUnmount) {
  EXPECT_EQ(on_system(R"(
      mounted() { grep -qF " $(pwd -P)/mnt " /proc/self/mounts; }
      for user in 0 65534; do
        setpriv --reuid=$user --regid=$user --clear-groups mount.vfarch a.vfa mnt -o foreground,auto_unmount &
        disown
        for _ in {1..200}; do mounted && break; sleep 0.05; done
        setpriv --reuid=$user --regid=$user --clear-groups diff -r tree mnt; kill -KILL $!
        for _ in {1..200}; do mounted || break; sleep 0.05; done
        if mounted; then echo "the mount of user $user stays"; umount mnt; fi
      done)"),
            "");
}

TEST_F(InstalledHelper, AutoUnmountSparesALaterMountInTheSamePlace) {
  // An open file keeps the first daemon alive until the second mount stands.
  EXPECT_EQ(on_system(R"(
      mount.vfarch a.vfa mnt -o auto_unmount; exec 3<mnt/a.txt; umount -l mnt
      mount.vfarch a.vfa mnt -o subdir=dir 3<&-
      watched() { pgrep --ns $$ --nslist mnt -x sh >/dev/null; }
      watched; exec 3<&-
      for _ in {1..200}; do watched || break; sleep 0.05; done
      watched || ls mnt)"),
            "b.log\nempty\n");
}

}  // namespace
}  // namespace vfarch::test
