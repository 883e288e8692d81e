// The Debian packages. dpkg installs them under a root of the test's own.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

class Package : public ShellTest {
 protected:
  void SetUp() override {
    SKIP_WITH_SANITIZERS();
    if (run("command -v dpkg-shlibdeps").status != 0) GTEST_SKIP() << "this system does not build Debian packages";
    const Outcome built = run(R"(env -u DEBEMAIL "$SOURCE/tools/package" "$BUILD" .)");
    ASSERT_EQ(built.status, 0) << built;
  }

  void dpkg(const std::string& root, const std::string& action) const {
    sh("mkdir -p " + root + R"(/var/lib/dpkg; PATH=$PATH:/usr/sbin:/sbin dpkg --log dpkg.log --root "$PWD/)" + root +
       R"(" --force-not-root,script-chrootless,depends )" + action);
  }
};

// One test, because each would build the packages again.
TEST_F(Package, IsCleanAndWorksAwayFromTheCheckout) {
  EXPECT_EQ(sh("lintian --fail-on error,warning --display-level '>=warning' *.deb"), "");
  EXPECT_THAT(sh("dpkg-deb -f vfarch_*.deb Depends"), testing::AllOf(HasSubstr("libfuse3"), HasSubstr("libzstd1 (>=")));

  sh("mkdir -p merged/usr/sbin split/sbin; ln -s usr/sbin merged");
  for (const std::string root : {"merged", "split"}) {
    dpkg(root, "--install *.deb");
    EXPECT_EQ(sh("cd " + root + "; realpath -e --relative-to . sbin/mount.vfarch sbin/mount.fuse.vfarch"),
              "usr/bin/mount.vfarch\nusr/bin/mount.vfarch\n");
  }
  dpkg("split", "--remove python3-vfarch libarchive-vf-dev libarchive-vf-compat libarchive-vf3 vfarch");
  EXPECT_EQ(sh("find split ! -type d ! -path 'split/var/*'"), "");

  sh(R"(cd merged/usr; ls include/vfarch/c.h; find lib -name libarchive_vf.so -xtype f | grep .
        cd share; ls mime/packages/vfarch.xml zsh/vendor-completions/_* bash-completion/completions/vf{pack,arch,grep}
        gzip -t man/man1/vf{pack,arch,grep}.1.gz man/man5/vfarch.5.gz man/man8/mount.vfarch.8.gz)");
  EXPECT_EQ(run(R"(grep -rlF -e "$SOURCE/tools" -e "$(realpath "$BUILD")/" merged/usr)").out, "");

  sh(R"("$SOURCE/tests/consumer/released/run" merged/usr/lib/*-linux-* merged/usr/bin/vfpack)");
  EXPECT_THAT(sh("dpkg-deb -f libarchive-vf-compat_*.deb Provides"),
              testing::AllOf(HasSubstr("libarchive-vf1 (= "), HasSubstr("libarchive-vf2 (= ")));

  make_small_tree();
  const std::string installed = "PATH=$PWD/merged/usr/bin:/usr/bin:/bin; ";
  sh(installed + "vfpack tree -o a.vfa");
  EXPECT_EQ(sh(installed + "vfgrep -n 'e.*e.*e' a.vfa"), sh("cd tree; grep -n 'e.*e.*e' a.txt dir/b.log"));
  EXPECT_THAT(sh("file -m merged/usr/share/vfarch/magic a.vfa"), HasSubstr("vfarch archive"));
  // Only the module can say so, and it connects to nothing for that.
  EXPECT_THAT(run(installed + "vfarch ls http://127.0.0.1:port/").err,
              HasSubstr(run(R"(ls "$BUILD"/lib/vfarch/*.so)").status == 0 ? "not a valid URL" : "needs the module"));
  sh(R"(PYTHONPATH=merged/usr/lib/python3/dist-packages /usr/bin/python3 -Bc '
import fsspec
print(fsspec.open("vfa://a.txt::a.vfa", "r").open().read(), end="")' | cmp - tree/a.txt)");
  EXPECT_EQ(sh(installed + "PYTHONPATH=merged/usr/lib/python3/dist-packages PYTHONDONTWRITEBYTECODE=1 "
                           "vfarch-cluster count a.vfa e"),
            sh("cat tree/a.txt tree/dir/b.log | tr -cd e | wc -c"));
  SKIP_WITHOUT_FUSE();
  sh(installed + "mkdir mnt; merged/sbin/mount.vfarch a.vfa mnt; diff -r tree mnt");
}

}  // namespace
}  // namespace vfarch::test
