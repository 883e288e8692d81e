#include <dirent.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;

class Mount : public ShellTest {
 protected:
  void SetUp() override {
    SKIP_WITHOUT_FUSE();
    make_small_tree();
  }

  void pack_and_mount(const std::string& options = "ro") const {
    sh("vfpack tree -fo a.vfa");
    mount("a.vfa", "mnt", options);
  }
};

/// Starts a daemon in the foreground, with its messages in "log", and waits for its mount.
const std::string kStartInForeground = R"(
    mkdir -p mnt; mount.vfarch a.vfa mnt -o foreground,$options 2>log & daemon=$!
    until mountpoint -q mnt; do kill -0 $daemon; sleep 0.01; done
)";

TEST_F(Mount, ARealTreeIsIdentical) {
  sh("vfpack /usr/include/linux -o a.vfa");
  mount("a.vfa", "mnt", "cache_size=1MiB");
  EXPECT_EQ(sh("diff -r --no-dereference /usr/include/linux mnt"), "");
}

TEST_F(Mount, IsReadOnlyAndNamesItsSource) {
  sh("vfpack tree -o 'a,b c.vfa'");
  mount("a,b c.vfa", "mnt", "rw,noexec,nofail,_netdev,user,relatime,x-systemd.automount");
  EXPECT_EQ(sh("findmnt -no SOURCE mnt"), sh("realpath 'a,b c.vfa'"));
  EXPECT_THAT(sh("findmnt -no FSTYPE,VFS-OPTIONS mnt"),
              AllOf(HasSubstr("fuse.vfarch"), HasSubstr("ro,nosuid,nodev,noexec")));
  for (const char* change : {"touch mnt/new", "echo >>mnt/a.txt", "rm mnt/a.txt", "mkdir mnt/d", "chmod 0 mnt/dir"}) {
    expect_refusal(change, 1, "Read-only file system");
  }
}

TEST_F(Mount, MapsFilesAndRunsPrograms) {
  sh("cp /bin/echo tree");
  pack_and_mount();
  EXPECT_EQ(sh("mnt/echo it runs"), "it runs\n");
  const std::string expected = read_file(path("tree/dir/b.log"));
  const int file = open(path("mnt/dir/b.log").c_str(), O_RDONLY);
  void* mapped = mmap(nullptr, expected.size(), PROT_READ, MAP_SHARED, file, 0);
  close(file);
  ASSERT_NE(mapped, MAP_FAILED);
  EXPECT_EQ(std::string_view(static_cast<char*>(mapped), expected.size()), expected);
  munmap(mapped, expected.size());
}

TEST_F(Mount, TheDaemonEndsOnUnmountAndUnmountsOnASignal) {
  sh("vfpack tree -o a.vfa");
  EXPECT_EQ(run(kStartInForeground + "fusermount3 -u mnt; wait $daemon").status, 0);
  EXPECT_EQ(run(kStartInForeground + "kill $daemon; wait $daemon; test ! -e mnt/a.txt").status, 0);
  // A daemon in the background lets go of the caller's pipes, and holds this lock as long as it lives.
  EXPECT_EQ(run(R"(flock lock mount.vfarch a.vfa mnt | cat; if flock -n lock true; then exit 9; fi
                   fusermount3 -u mnt; flock -w 30 lock true)")
                .status,
            0);
}

TEST_F(Mount, AutoUnmountCleansUpAfterAKill) {
  sh("vfpack tree -o a.vfa");
  EXPECT_EQ(sh("options=auto_unmount" + kStartInForeground + R"(
                kill -KILL $daemon; for _ in {1..500}; do findmnt $PWD/mnt >/dev/null || break; sleep 0.02; done
                ls mnt)"),
            "");
  EXPECT_EQ(sh("mount.vfarch a.vfa mnt -o auto_unmount 2>&1 | cat; ls mnt/dir"), "b.log\nempty\n");
}

TEST_F(Mount, SubdirUidAndGidChangeTheView) {
  pack_and_mount("subdir=/dir/,uid=1234,gid=5678");
  EXPECT_EQ(sh("cd mnt; cmp b.log ../tree/dir/b.log; stat -c '%n %u:%g' . *"),
            ". 1234:5678\nb.log 1234:5678\nempty 1234:5678\n");
}

TEST_F(Mount, DuAndDfCountTheData) {
  sh("head -c 8192 tree/a.txt | dd of=tree/sparse bs=1G seek=1024");
  pack_and_mount();
  EXPECT_EQ(sh("du -k mnt/sparse mnt/a.txt | cut -f1"), "8\n49\n");
  EXPECT_EQ(sh("df -k --output=size,avail,itotal mnt | tail -1 | xargs"), "136 0 7\n");
}

TEST_F(Mount, InodeNumbersAreStableAndDirectoryOffsetsResume) {
  sh("cd tree/dir; seq 3000 | xargs touch");
  pack_and_mount();
  mount("a.vfa", "again");
  EXPECT_EQ(sh("find mnt -printf '%P %i\\n'"), sh("find again -printf '%P %i\\n'"));
  sh("fusermount3 -u again; mount.vfarch a.vfa again");

  std::vector<std::pair<long, std::string>> entries;
  DIR* first = opendir(path("mnt/dir").c_str());
  for (long offset = 0; const dirent* entry = readdir(first); offset = telldir(first)) {
    entries.emplace_back(offset, entry->d_name);
  }
  closedir(first);
  ASSERT_EQ(entries.size(), 3004U);
  DIR* second = opendir(path("again/dir").c_str());
  for (const std::size_t index : {2900, 1, 1500, 0, 2, 3003}) {
    seekdir(second, entries[index].first);
    EXPECT_EQ(readdir(second)->d_name, entries[index].second);
  }
  closedir(second);
}

TEST_F(Mount, ServesADirectoryOfAMillionEntries) {
  // They come as a cpio stream, which takes far less time to make than the files would.
  sh(R"(python3 - <<'END' | vfpack --from-tar - -o a.vfa
import sys
def member(name):
    return b'070707%012o100644%012o000001%017o%06o%011o%s\0' % (0, 0, 0, len(name) + 1, 0, name)
sys.stdout.buffer.write(b''.join(member(b'%d' % n) for n in range(1000000)) + member(b'TRAILER!!!'))
END
)");
  mount("a.vfa", "mnt");
  EXPECT_EQ(sh("test -f mnt/765432; test ! -e mnt/1000000; ls -U mnt | cksum"), sh("seq 0 999999 | sort | cksum"));
}

TEST_F(Mount, GitFindsAPackedRepositoryClean) {
  sh("cd tree; git init -q; git add .; git -c user.name=test -c user.email=test@example.org commit -qm all; echo >new");
  pack_and_mount();
  EXPECT_EQ(sh("git -C mnt status --porcelain; git -C mnt fsck"), "?? new\n");
}

TEST_F(Mount, EnforcesModesAndAclsForOtherUsers) {
  SKIP_UNLESS_ROOT();
  sh(R"(cd tree; for name in open private granted denied; do echo $name >$name; done; chmod 600 private granted
        setfacl -m u:65534:r granted; setfacl -m u:65534:- denied; cp /usr/bin/id .; chmod u+s id; mknod -m 666 zero c 1 5)");
  pack_and_mount("allow_other");
  mount("a.vfa", "closed");
  mount("a.vfa", "trusted", "allow_other,suid,dev");
  EXPECT_EQ(run_unprivileged("cat mnt/{open,private,granted,denied} closed/open").out, "open\ngranted\n");
  EXPECT_EQ(run_unprivileged("mnt/id -u; head -c 1 mnt/zero").out, "65534\n");
  EXPECT_EQ(run_unprivileged("trusted/id -u; head -c 1 trusted/zero").out, "0\n\0"s);
}

TEST_F(Mount, IsTheLowerLayerOfAnOverlay) {
  SKIP_UNLESS_ROOT();
  if (run("grep -qw overlay /proc/filesystems").status != 0) GTEST_SKIP() << "this kernel has no overlay filesystem";
  pack_and_mount();
  EXPECT_EQ(sh(R"(mkdir top merged; mount -t tmpfs top top; mkdir top/upper top/work
                  mount -t overlay overlay -o lowerdir=mnt,upperdir=top/upper,workdir=top/work merged
                  for root in tree merged; do echo more >>$root/dir/b.log; rm $root/link; done; diff -r tree merged)"),
            "");
}

TEST_F(Mount, OnlyDamagedRangesFailAndTheCauseIsLoggedOnce) {
  write("tree/noise", random_bytes(6'000'000, 1));
  sh("vfpack tree -o a.vfa");
  damage("a.vfa", 3'000'000);
  const std::string errors = sh(kStartInForeground + R"(
      for _ in 1 2 3; do cat mnt/noise 2>&1 >/dev/null || true; done
      cmp -n 2800000 tree/noise mnt/noise; cmp -i 3200000 tree/noise mnt/noise; cmp tree/a.txt mnt/a.txt)");
  const std::string line = "cat: mnt/noise: Input/output error\n";
  EXPECT_EQ(errors, line + line + line);
  EXPECT_EQ(sh("wc -l <log"), "1\n");
  EXPECT_THAT(sh("cat log"), HasSubstr("a.vfa"));
}

TEST_F(Mount, LivesOnWhenTheArchiveShrinks) {
  write("tree/noise", random_bytes(3'000'000, 1));
  pack_and_mount();
  sh("ls -l mnt; cp a.vfa whole.vfa; truncate -s 1000 a.vfa");
  expect_refusal("cat mnt/noise", 1, "Input/output error");
  sh("cat whole.vfa >a.vfa; cmp tree/noise mnt/noise");
}

TEST_F(Mount, TheDaemonFallsAsleepAfterABusyReader) {
  sh("vfpack tree -o a.vfa");
  sh(kStartInForeground + R"(
      for name in {1..200}; do test ! -e mnt/$name; done
      for _ in {1..500}; do grep -q '^State:.*sleeping' /proc/$daemon/status && touch asleep && break; sleep 0.02; done
      fusermount3 -u mnt; wait $daemon; test -e asleep)");
}

TEST_F(Mount, ManyReadersGetTheRightBytes) {
  write("tree/large", prose(4'000'000, 1));
  pack_and_mount("cache_size=64k");
  EXPECT_EQ(sh(R"(seq 0 7 900 | xargs -P 16 -I @ bash -ec \
                    'dd if=mnt/large iflag=direct of=ours@ bs=4099 skip=@ count=9
                     dd if=tree/large of=theirs@ bs=4099 skip=@ count=9; cmp ours@ theirs@')"),
            "");
}

}  // namespace
}  // namespace vfarch::test
