// One tree with everything in it goes every way in and out, and must come back the same.

#include "end_to_end/describe_tree.h"
#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

class Routes : public ShellTest {
 protected:
  void SetUp() override {
    sh(VFARCH_SOURCE "/tests/end_to_end/make-awkward-tree tree");
    expected_ = describe_tree(path("tree"));
  }

  /// Takes paths out of the original, for a route through a program that cannot carry them.
  void remove(const std::string& paths) {
    sh("cd tree; rm -r " + paths);
    expected_ = describe_tree(path("tree"));
  }

  std::string differences_in(const std::string& directory) const {
    return differences(expected_, describe_tree(path(directory)));
  }

  TreeDescription expected_;
};

const std::string kGnuTar = "tar --xattrs --xattrs-include='*' --acls ";

TEST_F(Routes, TheComparisonNoticesEachKindOfChange) {
  ASSERT_GT(expected_.size(), 80U);
  sh(R"(cd tree
        keep_time() { touch -r "$1" ../time; "${@:2}"; touch -r ../time "$1"; }
        keep_time content/one-byte sh -c 'printf y >content/one-byte'
        keep_time sparse/all dd if=/dev/zero of=sparse/all bs=4096 count=1 conv=notrunc
        chmod u-s modes/set-uid
        touch -d '2300-01-01 00:00:00.000000002 UTC' times/after-2106
        setfacl -m u:1234:r,m::rw attributes/acl
        cp -a content/numbers copy; mv copy links/hard)");
  const std::string found = differences_in("tree");
  for (const char* name : {"one-byte", "sparse/all", "set-uid", "after-2106", "attributes/acl", "links/hard"}) {
    EXPECT_THAT(found, HasSubstr(name));
  }
}

TEST_F(Routes, DirectoryToArchiveToMount) {
  SKIP_WITHOUT_FUSE();
  sh("vfpack tree -o a.vfa");
  mount("a.vfa", "mnt");
  EXPECT_EQ(differences_in("mnt"), "");
  EXPECT_EQ(sh("vfarch compare a.vfa mnt"), "");
}

TEST_F(Routes, DirectoryToArchiveToExtraction) {
  sh("vfpack tree -o a.vfa; vfarch extract a.vfa -C out");
  EXPECT_EQ(differences_in("out"), "");
  EXPECT_EQ(sh("vfarch compare a.vfa tree; vfarch compare a.vfa out"), "");
  sh("vfarch extract -f a.vfa -C out -j 5");
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, ArchiveToArchive) {
  sh("vfpack -1 tree -o a.vfa; vfpack -7 --from-archive a.vfa -o b.vfa; vfarch extract b.vfa -C out");
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, ArchiveToTarNamesTheSocket) {
  sh("vfpack tree -o a.vfa");
  expect_refusal("vfarch tar a.vfa >a.tar", 3, "special/socket: left out");
}

TEST_F(Routes, ArchiveToTarToGnuTar) {
  remove("special/socket deep");
  sh("vfpack tree -o a.vfa; mkdir out; vfarch tar a.vfa | " + kGnuTar + "-xpf - -C out");
  // GNU tar gives a default ACL to the directory before it fills it.
  sh("setfacl -b {tree,out}/attributes/inheriting/older; chmod 644 {tree,out}/attributes/inheriting/older");
  expected_ = describe_tree(path("tree"));
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, ArchiveToTarToArchive) {
  remove("special/socket");
  sh("vfpack tree -o a.vfa; vfarch tar a.vfa | vfpack --from-tar - -o b.vfa; vfarch extract b.vfa -C out");
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, GnuTarToArchive) {
  remove("special/socket");
  sh(kGnuTar + "--format=pax --sparse -cf a.tar -C tree .");
  sh("LC_ALL=C.UTF-8 vfpack --from-tar a.tar -o a.vfa; vfarch extract a.vfa -C out");
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, BsdtarToArchive) {
  remove("special/socket");
  sh("bsdtar --format=pax --xattrs --acls -czf a.tgz -C tree .");
  sh("vfpack --from-tar - -o a.vfa <a.tgz; vfarch extract a.vfa -C out");
  EXPECT_EQ(differences_in("out"), "");
}

TEST_F(Routes, MountToRsyncAndCp) {
  SKIP_WITHOUT_FUSE();
  remove("deep sparse/huge");
  sh("vfpack tree -o a.vfa");
  mount("a.vfa", "mnt");
  sh("for from in tree mnt; do rsync -aHAXS $from/ rsync-$from; cp -a $from cp-$from; done");
  EXPECT_EQ(differences(describe_tree(path("cp-tree")), describe_tree(path("cp-mnt"))), "");
  EXPECT_EQ(sh("rsync -aHAXnic rsync-tree/ rsync-mnt"), "");
  for (const char* command : {"find . ! -type d -printf '%p %M %n %U %G %s %T@ %l\\n' | sort",
                              "find . -print0 | sort -z | xargs -0 getfattr -hd -m - -e hex | sort",
                              "ls -la --full-time names links special modes/* | grep -av '^[dt]' | tr -s ' '",
                              "tar --sort=name --sparse -cf - . | cksum"}) {
    EXPECT_EQ(sh(std::string("cd mnt; ") + command), sh(std::string("cd tree; ") + command)) << command;
  }
}

TEST_F(Routes, TheSameTreeGivesTheSameBytes) {
  // Extraction makes a copy with other inode numbers, change times and directory order.
  sh("vfpack -j1 tree -o a.vfa; vfarch extract a.vfa -C copy; vfpack -j7 copy -o - | cat >b.vfa");
  EXPECT_EQ(run("cmp a.vfa b.vfa").status, 0);
}

}  // namespace
}  // namespace vfarch::test
