// Tar and cpio files that are joined, split, or use their formats' rarer parts. GNU tar and cpio are the reference.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

class ForeignTar : public ShellTest {
 protected:
  void SetUp() override { sh("for name in a b c; do seq 3000 | sed s/^/$name/ >$name; tar -cf $name.tar $name; done"); }

  /// Packs the file "input", and expects this status, these words among the warnings, and these paths.
  void expect_packed(int status, const std::string& words, const std::string& paths) const {
    const Outcome outcome = run("vfpack -qf --from-tar input -o a.vfa");
    EXPECT_EQ(outcome.status, status) << outcome;
    EXPECT_THAT(outcome.err, HasSubstr(words));
    EXPECT_EQ(outcome.err.empty(), words.empty()) << outcome;
    EXPECT_EQ(sh("vfarch ls a.vfa | xargs"), paths + "\n");
  }
};

TEST_F(ForeignTar, PacksEveryTarOfSeveralJoined) {
  for (const char* maker :
       {"cat ?.tar", "gzip -c ?.tar", "cat ?.tar | zstd --long=31", "xz -0c a.tar; bzip2 -c [bc].tar",
        "head -c 2048 /dev/zero; cat ?.tar", "for name in a b c; do tar -cb1 $name; done | lz4"}) {
    sh("("s + maker + ") >input");
    expect_packed(0, "", "a b c");
    sh("cat input | vfpack -qf --from-tar - -o a.vfa; vfarch cat a.vfa a b c | cmp - <(cat a b c)");
  }
}

TEST_F(ForeignTar, NamesWhatBelongsToNoMember) {
  sh("(tar -cb1 a | head -c -512; cat b.tar) >input");
  expect_packed(3, "lone zero block at offset 17408", "a b");
  sh("tar -c a b c >input; dd if=/dev/zero of=input seek=34 count=1 conv=notrunc");
  expect_packed(3, "16896 bytes, the first at offset 17920, belong to no member", "a c");
  EXPECT_EQ(run("tar -tif input").out, "a\nc\n");
  sh("(cat a.tar; echo signature) >input");
  expect_packed(3, "10 bytes, the first at offset 20480", "a");
  sh("(gzip -c a.tar; echo signature) >input");
  expect_packed(3, "10 bytes after its compressed data", "a");
  sh("(echo a | cpio -o; echo signature) >input");
  expect_packed(3, "10 bytes after the cpio file's end", "a");
  sh("tar -cb1 a | head -c -512 >input");
  expect_packed(0, "", "a");
  sh("tar -cT /dev/null >input");
  expect_packed(0, "no files to store", "");
  expect_refusal("(head -c 4096 /dev/zero; cat a) | vfpack --from-tar - -o b.vfa", 1, "not a tar");
  expect_refusal("(cat a.tar; head -c 2000 b.tar) | vfpack --from-tar - -o b.vfa", 1, "truncated");
}

TEST_F(ForeignTar, RefusesAVolumeThatContinuesAMember) {
  for (const char* options : {"-H gnu", "-H gnu -V label", "-H pax"}) {
    sh("tar -cM -L 30 -f 1.part -f 2.part -f 3.part "s + options + " a b");
    expect_refusal("vfpack --from-tar 1.part -o a.vfa", 1, "truncated");
    expect_refusal("vfpack --from-tar 2.part -o a.vfa", 1, "multi-volume");
  }
}

TEST_F(ForeignTar, AppliesGlobalPaxRecordsUnlessAMemberHasItsOwn) {
  sh(R"(python3 - <<'END'
import tarfile
given = {'uid': '1234', 'gid': '99', 'uname': 'builder', 'mtime': '1000000000.25', 'SCHILY.xattr.user.from': 'global'}
with tarfile.open('input', 'w', format=tarfile.PAX_FORMAT, pax_headers=given) as tar:
    for name, own in ('a', {}), ('b', {'uid': '7', 'mtime': '5'}), ('c' * 200, {}):
        member = tarfile.TarInfo(name)
        member.pax_headers = own
        tar.addfile(member)
END
        vfpack --from-tar input -o a.vfa)");
  for (const std::string list : {"tar -tv --full-time", "tar -tv --full-time --numeric-owner"}) {
    EXPECT_EQ(sh("vfarch tar a.vfa | " + list + " | grep -v ^d | tr -s ' '"), sh(list + " <input | tr -s ' '"));
  }
  EXPECT_EQ(sh("vfarch tar a.vfa | grep -ac user.from=global"), "3\n");
  expect_refusal("sed s/uid=1234/uid=12x4/ input | vfpack --from-tar - -o b.vfa", 1, "global pax header is malformed");
}

TEST_F(ForeignTar, VerifiesTheChecksumsOfCpio) {
  sh("ln a hard; ln -s a link; printf '%s\\n' a b hard link | cpio -oH crc >input");
  expect_packed(0, "", "a b hard link");
  for (const std::string name : {"a", "b"}) {
    expect_refusal("sed s/" + name + "2999/x2999/ input | vfpack --exclude b --from-tar - -o b.vfa", 1, "checksum");
  }
}

TEST_F(ForeignTar, KeepsTheHardLinksOfEveryKindOfCpio) {
  sh("mkdir -p s/d; cp a b s; ln s/a s/d/one; ln s/a s/d/two; : >s/empty; ln s/empty s/void; touch -d @9 s/* s/d/* s");
  // Two names are listed twice, but not for bsdcpio, which would write them as a second file.
  for (const char* writer :
       {"d | cpio -oH newc", "d | cpio -oH crc", "d | cpio -oH odc", "d | cpio -oH bin", "| bsdcpio -oH newc"}) {
    sh("(cd s; find . "s + writer + ") >input; vfpack -qf --from-tar input -o a.vfa");
    EXPECT_EQ(run("vfarch compare a.vfa s").out, "") << writer;
    sh("vfpack -qf --exclude a --exclude one --from-tar input -o a.vfa; vfarch cat a.vfa d/two | cmp - a");
  }
}

TEST_F(ForeignTar, TellsApartTheMembersOfACpioThatShareAnInodeNumber) {
  sh(R"(python3 - >input <<'END'
for name, mode, data in [('d', 0o40755, ''), ('e', 0o40755, ''), ('d/a', 0o100644, 'one'), ('d/b', 0o100644, 'two'),
                         ('e/b', 0o100644, 'two'), ('e/a', 0o100644, 'one'), ('TRAILER!!!', 0, '')]:
    print('070707' + '%06o' * 7 % (1, 1, mode, 0, 0, 2, 0), '%011o%06o%011o' % (0, len(name) + 1, len(data)),
          name, '\0', data, sep='', end='')
END)");
  expect_packed(0, "", "d d/a d/b e e/a e/b");
  EXPECT_EQ(sh("vfarch extract -q a.vfa -C out; cd out; cat ?/?; find . -samefile d/a | sort | xargs"),
            "onetwoonetwo./d/a ./e/a\n");
}

TEST_F(ForeignTar, PacksEveryPartOfAnInitramfs) {
  sh("(echo a | cpio -oH newc; echo b | cpio -oH newc; echo c | cpio -oH newc | zstd) >input");
  expect_packed(0, "", "a b c");
}

}  // namespace
}  // namespace vfarch::test
