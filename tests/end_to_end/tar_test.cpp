// vfpack --from-tar and vfarch tar. The routes test covers the kinds of file and metadata.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

class Tar : public ShellTest {
 protected:
  void SetUp() override { make_small_tree(); }
};

TEST_F(Tar, ReadsEveryFormFromAFileAndFromAPipe) {
  sh("ln tree/a.txt tree/hard; echo accent >tree/caf\xC3\xA9; chmod 751 tree/a.txt");
  const std::string listing = "find . -mindepth 1 -printf '%p %M %l\\n' | sort";
  for (const char* maker :
       {"tar -c --format=v7 .", "tar -c --format=oldgnu .", "tar -c --format=ustar .", "tar -c --format=gnu . | gzip",
        "tar -c . | xz -0", "tar -c . | zstd", "tar -c . | bzip2", "tar -c . | split -b 50000 --filter=gzip",
        "bsdtar -czf - .", "find . | cpio -o -H newc", "find . | cpio -o -H odc | gzip",
        "zip -qry ../a.zip .; cat ../a.zip", "LC_ALL=C.UTF-8 bsdtar -cf - --format=zip *"}) {
    sh("(cd tree; "s + maker + ") >input");
    for (const char* reader : {"vfpack --from-tar input", "cat input | vfpack --from-tar -"}) {
      sh("rm -rf out; "s + reader + " -fo a.vfa; vfarch extract a.vfa -C out");
      EXPECT_EQ(run("diff -r --no-dereference tree out").out, "") << maker;
      EXPECT_EQ(sh("cd out; " + listing), sh("cd tree; " + listing)) << maker;
    }
  }
}

TEST_F(Tar, ReadsEachOfGnuTarsSparseFormats) {
  sh("mkdir holes; for at in 1 5 9 13 17 21; do seq 900 | dd of=holes/file bs=1M seek=$at; done; truncate -s 30M "
     "holes/file");
  for (const char* format : {"-H gnu", "-H pax --sparse-version=0.0", "-H pax --sparse-version=0.1", "-H pax"}) {
    sh("rm -rf out; tar -cS -C holes file "s + format +
       " | vfpack --from-tar - -fo a.vfa; vfarch extract a.vfa -C out");
    EXPECT_LT(std::stoi(sh("cmp holes/file out/file; du -k out/file")), 100) << format;
  }
}

TEST_F(Tar, GivesTheTreeThatExtractingWould) {
  sh(R"(echo first >one; echo second >two
        tar -cPf a.tar --transform 's,one,./x//y/file,' one
        tar -rPf a.tar --transform 's,two,/x/y/file,' two
        vfpack --from-tar a.tar -o a.vfa)");
  EXPECT_EQ(sh("vfarch ls a.vfa; vfarch cat a.vfa x/y/file"), "x\nx/y\nx/y/file\nsecond\n");
}

TEST_F(Tar, RefusesAMemberThatClimbsOut) {
  sh("tar -cPf a.tar --transform 's,^tree,x/../..,' tree/a.txt");
  expect_refusal("vfpack --from-tar a.tar -o a.vfa", 1, "x/../../a.txt");
}

TEST_F(Tar, TruncatedOrDamagedInputIsAnError) {
  write("tree/noise", random_bytes(200'000, 1));
  sh(R"(cd tree; tar -cf ../a.tar dir/empty a.txt noise; zip -qr ../a.zip .; find . | cpio -oH newc >../a.cpio; cd ..
        gzip -k a.tar; zstd -q a.tar; xz -k0 a.tar)");
  // The tar is cut in a header, between two members and in data; the compressed ones in data and in their last bytes.
  for (const char* cut : {"0 a.tar", "300 a.tar", "512 a.tar", "600 a.tar", "2048 a.tar", "90000 a.tar.gz",
                          "-3 a.tar.gz", "-2 a.tar.zst", "-5 a.tar.xz", "-30 a.zip", "90000 a.cpio"}) {
    expect_refusal("head -c "s + cut + " >cut; vfpack --from-tar cut -o a.vfa", 1, "cut: ");
  }
  for (const char* file : {"a.tar.gz", "a.zip"}) {
    damage(file, 120'000);
    expect_refusal("vfpack -o a.vfa --from-tar "s + file, 1, "damaged");
  }
  damage("a.tar", 520);
  expect_refusal("vfpack --from-tar a.tar -o a.vfa", 1, "damaged");
  expect_refusal("vfpack --from-tar tree/a.txt -o a.vfa", 1, "not a tar");
  EXPECT_EQ(run("test -e a.vfa").status, 1);
}

TEST_F(Tar, GivesBackTheNamesOfOwners) {
  sh("tar -c --owner=builder:1500 --group=staffers:1600 -C tree a.txt | vfpack --from-tar - -o a.vfa");
  EXPECT_THAT(sh("vfarch tar a.vfa a.txt | tar -tv"), HasSubstr("builder/staffers"));
  EXPECT_THAT(sh("vfarch tar a.vfa a.txt | tar -tv --numeric-owner"), HasSubstr("1500/1600"));
}

TEST_F(Tar, WritesTheChosenPathsForBsdtarToo) {
  sh("ln tree/a.txt tree/dir/hard; seq 9 | dd of=tree/dir/sparse bs=1M seek=3; vfpack tree -o a.vfa; mkdir out");
  EXPECT_EQ(sh("vfarch tar a.vfa /dir/ | bsdtar -xf - -C out; diff -r tree/dir out/dir; ls out"), "dir\n");
  EXPECT_THAT(run("script -qec 'vfarch tar a.vfa' /dev/null").out, HasSubstr("not for a terminal"));
}

TEST_F(Tar, KeepsHolesThatDoNotFallOnBlocks) {
  sh(R"(python3 - <<'END'
import io, tarfile
member = tarfile.TarInfo('file')
member.size = 9
member.pax_headers = {'GNU.sparse.size': '9000', 'GNU.sparse.numblocks': '3', 'GNU.sparse.map': '5,3,20,3,5000,3'}
with tarfile.open('a.tar', 'w') as tar:
    tar.addfile(member, io.BytesIO(b'abcdefghi'))
END
        vfpack --from-tar a.tar -o a.vfa)");
  std::string expected(9000, '\0');
  expected.replace(5, 3, "abc").replace(20, 3, "def").replace(5000, 3, "ghi");
  EXPECT_EQ(sh("vfarch tar a.vfa | tar -xO"), expected);
  EXPECT_EQ(sh("vfarch extract a.vfa -C out; cat out/file"), expected);
}

}  // namespace
}  // namespace vfarch::test
