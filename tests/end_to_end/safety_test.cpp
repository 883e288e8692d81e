// Ways in which data could be destroyed, exposed or left out without a word.

#include <fmt/format.h>

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// a.vfa holds "tree", and keep.vfa is a copy.
class Safety : public ShellTest {
 protected:
  void SetUp() override { sh("mkdir -p tree/dir; seq 100 >tree/dir/f; vfpack -q tree -o a.vfa; cp a.vfa keep.vfa"); }
};

TEST_F(Safety, AnOutputThatIsTheInputIsRefusedUnderAnyName) {
  sh("ln -s a.vfa soft.vfa; ln a.vfa hard.vfa");
  for (const std::string input :
       {"a.vfa", "-f a.vfa", "-f ./tree/../a.vfa", "-f soft.vfa", "-f hard.vfa", "--append a.vfa",
        "-f /dev/stdin <a.vfa", "-f /dev/fd/7 7<a.vfa", "-f - --name x <a.vfa", "--append - --name x <a.vfa",
        "-f --from-tar a.vfa", "-f --from-tar - <hard.vfa", "-f tree --dictionary a.vfa"}) {
    expect_refusal("vfpack -o a.vfa " + input, 1, "--from-archive");
  }
  for (const std::string command :
       {"vfpack -f a.vfa -o soft.vfa", "vfpack a.vfa -o - >>a.vfa", "vfpack --from-archive a.vfa -o - >>a.vfa",
        "vfarch tar a.vfa 1<>a.vfa", "vfarch ls soft.vfa >>a.vfa", "vfarch check --json a.vfa >>a.vfa",
        "vfarch train -f a.vfa -o a.vfa", "vfpack -f --files-from a.vfa -o a.vfa"}) {
    expect_refusal(command, 1, "is both");
  }
  expect_refusal("tar cf t.tar tree; vfpack -f --from-tar t.tar -o t.tar", 1, "name another output");
  sh("cmp a.vfa keep.vfa; tar tf t.tar; vfpack -f9 --from-archive a.vfa -o a.vfa; vfarch compare a.vfa tree");
}

TEST_F(Safety, AnOutputAmongTheSourcesIsLeftOutWithAWarningWhereItWasNamed) {
  expect_refusal("vfpack -qf tree a.vfa -o a.vfa", 0, "replaced");
  expect_refusal("printf 'a.vfa\\ntree\\n' | vfpack -qf --files-from - -o a.vfa", 0, "replaced");
  EXPECT_EQ(sh("vfarch ls a.vfa"), "tree\ntree/dir\ntree/dir/f\n");
  EXPECT_EQ(sh("cp a.vfa tree; vfpack -qf tree -o tree/a.vfa 2>&1; vfarch ls tree/a.vfa"), "dir\ndir/f\n");
}

TEST_F(Safety, ExtractionDoesNotReplaceItsOwnArchive) {
  sh("echo member >tree/a.vfa; vfpack -qf tree -o a.vfa");
  const Outcome outcome = run("vfarch extract -f a.vfa");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("is the archive itself"));
  sh("vfarch check a.vfa; cmp dir/f tree/dir/f");
}

TEST_F(Safety, ReplacingAndAppendingExcludeEachOther) {
  // Once the first writer has taken more than a pipe holds, it has the lock.
  const auto meanwhile = [](const std::string& first, const std::string& second) {
    return "mkfifo input; vfpack -q - --name x " + first + " <input & exec 3>input; head -c 2M /dev/zero >&3\n" +
           second + " 3>&- || status=$?; exec 3>&-; wait $!; rm input; exit $status";
  };
  sh("ln -s a.vfa soft.vfa");
  for (const std::string second :
       {"vfpack -f tree -o a.vfa", "vfpack -f tree -o soft.vfa", "vfpack -f --from-archive a.vfa -o a.vfa",
        "vfarch repair -f keep.vfa -o a.vfa", "vfarch train -f tree -o a.vfa"}) {
    expect_refusal(meanwhile("--append -o a.vfa", second), 1, "locked");
  }
  EXPECT_EQ(query_json("vfarch info --json a.vfa", "j['generation']"), "6");
  expect_refusal(meanwhile("-f -o a.vfa", "vfpack --append tree -o a.vfa"), 1, "locked");
  expect_refusal(meanwhile("-f -o new.vfa", "vfpack -q --append tree -o new.vfa"), 1, "meanwhile");
  sh("vfarch compare new.vfa tree");
}

TEST_F(Safety, ClosedStandardDescriptorsHarmNothing) {
  for (const std::string closed : {"2>&-", "<&-", ">&-", "<&- >&- 2>&-"}) {
    sh("cp keep.vfa a.vfa; head -c 20 /dev/zero >>a.vfa; vfpack --append tree -o a.vfa " + closed);
    sh("head -c 20 /dev/zero >>a.vfa; vfarch index a.vfa " + closed);
    sh("vfarch check a.vfa; vfarch extract -f a.vfa -C out " + closed + "; vfarch compare a.vfa out");
  }
  expect_refusal("vfpack - --name x -o b.vfa <&-", 1, "standard input");
  expect_refusal("vfpack tree -o - >&-", 1, "standard output");
  expect_refusal("vfarch cat a.vfa dir/f >&-", 1, "standard output");
  expect_refusal("vfgrep 1 a.vfa >&-", 2, "standard output");
}

TEST_F(Safety, AMountOutlivesClosedStandardDescriptors) {
  SKIP_WITHOUT_FUSE();
  sh("mkdir m; mount.vfarch a.vfa m <&- >&- 2>&-; cmp m/dir/f tree/dir/f");
}

TEST_F(Safety, MadeUpMetadataIsOnlyForDirectoriesThatHaveToBeMade) {
  sh(R"(vfpack tree/dir/f --prefix p/q -o loose.vfa; vfpack --append - --name p/q/s -o loose.vfa
        vfpack --from-archive loose.vfa -o copy.vfa
        mkdir -p t/p/q; cp -p tree/dir/f t/p/q; tar cf - -C t p/q/f | vfpack --from-tar - -o tar.vfa)");
  for (const std::string extract : {"vfarch extract loose.vfa -C out", "vfarch extract -f copy.vfa -C out",
                                    "vfarch extract -f tar.vfa -C out", "vfarch tar loose.vfa | tar xp -C out"}) {
    EXPECT_EQ(sh("rm -rf out; mkdir -m 1777 out; mkdir -m 700 out/p; " + extract + "; stat -c %a out out/p out/p/q"),
              "1777\n700\n755\n")
        << extract;
  }
  sh("vfarch compare loose.vfa out");
  EXPECT_EQ(sh("mkdir -m 700 empty; vfarch extract tar.vfa -C empty; stat -c %a empty"), "700\n");
  EXPECT_EQ(sh("umask 77; vfarch extract tar.vfa -C new; stat -c %a new"), "755\n");
  // An append can give such a directory real metadata.
  EXPECT_EQ(sh("chmod 750 t; vfpack --append t -o loose.vfa; vfarch extract -f loose.vfa -C out; stat -c %a out"),
            "750\n");
}

TEST_F(Safety, AReplacedFilePassesOnItsAccessRights) {
  for (const std::string command : {"vfpack -f tree", "vfpack -f --from-archive a.vfa", "vfarch repair -f keep.vfa"}) {
    EXPECT_EQ(sh("for m in 600 664; do chmod $m a.vfa keep.vfa; " + command + " -o a.vfa; stat -c %a a.vfa; done"),
              "600\n664\n");
  }
  EXPECT_EQ(sh("chmod 640 a.vfa; ln -s a.vfa soft.vfa; vfpack -f tree -o soft.vfa; stat -c %a soft.vfa"), "640\n");
  SKIP_UNLESS_ROOT();
  sh("chown 7:8 a.vfa; setfacl -m u:9:rw,g::- a.vfa; getfacl -n a.vfa >acl; vfpack -f tree -o a.vfa; getfacl -n a.vfa "
     "| cmp - acl");
  // The new owner cannot keep the group, so the group's rights would go to strangers.
  EXPECT_EQ(run_unprivileged("vfpack -f tree -o a.vfa; stat -c %a a.vfa").out, "600\n");
}

TEST_F(Safety, ExcludeLeavesOutWhatTarDoes) {
  sh("mkdir -p up/p/{.git,sub/.git,build}; touch up/p/{.git/config,sub/.git/config,f,build/x,sub/f}; cd up; tar cf "
     "../p.tar -C p .");
  for (const std::string glob :
       {".git", "*/.git", "**/.git", "*/.git/*", "*/f", "*/*/f", "p/.git", "?/f", "*/p/build", "sub/*"}) {
    for (const std::string source : {"p", "../up/p"}) {
      sh(
          fmt::format("cd up; tar cf - --exclude='{0}' {1} | tar t | sed 's|.*p/||; s|/$||; /^$/d' | sort >../theirs;"
                      "vfpack -qf --exclude='{0}' {1} -o ../b.vfa; vfarch ls ../b.vfa | sort | diff ../theirs -",
                      glob, source));
    }
  }
  for (const std::string input : {"--from-tar p.tar", "--from-archive p.vfa", "$PWD/up/p/", "up/p/."}) {
    EXPECT_EQ(sh("vfpack -f up/p -o p.vfa; vfpack -f --exclude '*/.git' " + input + " -o b.vfa; vfarch ls b.vfa"),
              "build\nbuild/x\nf\nsub\nsub/f\n")
        << input;
  }
  // Tar would leave out everything, because the source itself lies below "build".
  EXPECT_EQ(sh("mv up build; vfpack -f --exclude '*/build/*' --exclude sub --exclude .git $PWD/build/p -o b.vfa; "
               "vfarch ls b.vfa"),
            "build\nf\n");
}

TEST_F(Safety, ADeviceAsTheOnlySourceIsNamed) {
  expect_refusal("vfpack -q /dev/zero -o zero.vfa", 0, "only its node");
  if (run("mknod disk b 240 0").status != 0) GTEST_SKIP() << "this user cannot make a device";
  expect_refusal("ln -s disk by-id; vfpack -q by-id -o b.vfa", 3, "vfpack - --name by-id.img -o ARCHIVE < by-id");
  expect_refusal("vfpack -q disk tree -o c.vfa", 0, "only its node");
}

TEST_F(Safety, AFileThatOnlyClaimsToBeEmptyIsReadToItsEnd) {
  // The second gives a page at each read.
  EXPECT_EQ(
      sh("vfpack -q /proc/version /proc/self/smaps -o b.vfa 2>&1; vfarch cat b.vfa version | cmp - /proc/version"), "");
  EXPECT_THAT(sh("vfarch cat b.vfa smaps"), HasSubstr("[stack]"));
  EXPECT_EQ(sh("vfpack -q /proc/sys/kernel/random/uuid --append -o b.vfa; vfpack -q /proc/sys/kernel/random/uuid "
               "--append -o b.vfa;"
               "for g in 2 3; do vfarch cat b.vfa uuid --generation $g; done | uniq | wc -l"),
            "2\n");
  EXPECT_THAT(run("vfpack -qf /proc/sys/kernel/random -o b.vfa; vfarch compare b.vfa /proc/sys/kernel/random").out,
              AllOf(HasSubstr("uuid (content"), testing::Not(HasSubstr("boot_id (content"))));
}

TEST_F(Safety, AnAttributeThatIsTooLargeCostsOnlyItself) {
  // Linux itself refuses a value of more than 64 KiB, and ext4 one of more than a block.
  sh(R"sh(python3 -c "
import tarfile
with tarfile.open('a.tar', 'w', format=tarfile.PAX_FORMAT) as tar:
    for name, size in ('a', 8000), ('b', 70000), ('c', 1):
        info = tarfile.TarInfo(name)
        info.pax_headers = {'SCHILY.xattr.user.big': 'x' * size, 'SCHILY.xattr.user.small': 'y'}
        tar.addfile(info)"
          vfpack --from-tar a.tar -o b.vfa)sh");
  const Outcome outcome = run("vfarch extract -q b.vfa -C out; ls out; getfattr --only-values -n user.small out/?");
  EXPECT_EQ(outcome.out, "a\nb\nc\nyyy");
  EXPECT_THAT(outcome.err, HasSubstr("out/b: cannot set the attribute user.big"));
}

TEST_F(Safety, AFixedTimeMakesAppendsAndZipsReproducible) {
  sh(R"sh(python3 -c "
import zipfile
with zipfile.ZipFile('a.zip', 'w') as archive: archive.writestr(zipfile.ZipInfo('f', (2001, 9, 9, 1, 46, 40)), 'x')")sh");
  for (const std::string vfpack : {"vfpack --mtime @2000000000", "SOURCE_DATE_EPOCH=2000000000 vfpack"}) {
    sh(
        fmt::format("for zone in EST5 JST-9; do rm -f $zone; export TZ=$zone; {0} --from-tar a.zip -o $zone; "
                    "{0} --append tree -o $zone; done; cmp EST5 JST-9",
                    vfpack));
    EXPECT_EQ(query_json("vfarch info --json EST5", "j['generations'][1]['date']"), "2000000000");
  }
  EXPECT_EQ(query_json("vfarch ls --json EST5 f", "j[0]['mtime']"), "1000000000");
}

}  // namespace
}  // namespace vfarch::test
