// Zip, 7z and ISO files as input, and the formats that are refused.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

class ForeignZip : public ShellTest {
 protected:
  void SetUp() override { make_small_tree(); }

  /// Packs the file "input", by its name and through a pipe, and compares what comes back with "tree".
  void expect_the_tree(int status = 0) const {
    for (const std::string reader : {"vfpack --from-tar input", "cat input | vfpack --from-tar -"}) {
      const Outcome outcome = run("rm -rf out a.vfa; " + reader + " -qo a.vfa");
      EXPECT_EQ(outcome.status, status) << outcome;
      EXPECT_EQ(sh("vfarch extract -q a.vfa -C out; diff -r --no-dereference tree out || true"), "") << reader;
    }
  }

  /// Writes "input": a zip from the system of this number, with unmarked names that are Python's `names`.
  void make_zip(int system, const std::string& names) const {
    write("make.py", "system, names = " + std::to_string(system) + ", " + names + R"(
import zipfile
class Member(zipfile.ZipInfo):
    def _encodeFilenameFlags(self):
        return self.raw, 0
with zipfile.ZipFile('input', 'w') as archive:
    for number, name in enumerate(names):
        member = Member(str(number), (2020, 1, 2, 3, 4, 6))
        member.raw, member.create_system, member.external_attr = name, system, 0x20
        archive.writestr(member, b'' if name.endswith(b'\\') else b'text')
)");
    sh("python3 make.py");
  }

  std::string names(const std::string& options) const {
    return sh("vfpack -qf --from-tar input -o a.vfa " + options + "; rm -rf out; vfarch extract -q a.vfa -C out; " +
              "cd out; find . -mindepth 1 -printf '%P:%y ' | tr ' ' '\\n' | sort | paste -s -d ' '");
  }
};

TEST_F(ForeignZip, Reads7zAndIso) {
  sh("echo accent >tree/caf\xC3\xA9");
  for (const char* format : {"7zip", "iso9660"}) {
    sh("LC_ALL=C.UTF-8 bsdtar -cf input -C tree --format "s + format + " .");
    expect_the_tree();
    expect_refusal("head -c 40000 input | head -c -9 | vfpack --from-tar - -o b.vfa", 1, "truncated");
    expect_refusal("vfarch ls input", 1, "--from-tar");
    sh("echo more >>input");
    expect_the_tree(3);
  }
}

TEST_F(ForeignZip, ReadsAnEmptyZipAndOneBehindALauncher) {
  sh("python3 -c 'import zipfile; zipfile.ZipFile(\"empty.zip\", \"w\").close()'");
  EXPECT_EQ(sh("vfpack -q --from-tar empty.zip -o empty.vfa; vfarch ls empty.vfa"), "");
  sh("cd tree; zip -qry ../a.zip .; zip -qry -fz ../64.zip .; cd ..; printf '#!/bin/sh\\nexit\\n' >launcher");
  for (const char* maker : {"cat launcher a.zip >input", "cat launcher 64.zip >input",
                            "cat /bin/true a.zip >b.zip; zip -qA b.zip; mv b.zip input",
                            "cp a.zip b.zip; seq 9000 | zip -qz b.zip; mv b.zip input"}) {
    sh(maker);
    expect_the_tree();
  }
  for (const char* maker : {"cat 64.zip a.zip >input", "cat a.zip launcher >input"}) {
    sh(maker);
    expect_the_tree(3);
  }
}

TEST_F(ForeignZip, ReadsA7zThatExtractsItself) {
  sh("cd tree; 7z a -snl -sfx ../a.exe .; mv ../a.exe ../input");
  expect_the_tree();
}

TEST_F(ForeignZip, ReadsDeflate64ThroughEitherProgram) {
  sh("rm tree/link; echo stored >tree/c; echo 'a b' >'tree/[odd]*'; seq 9999 >>'tree/[odd]*'");
  sh("cd tree; 7z a -tzip -mm=Deflate64 ../a.zip .; mv ../a.zip ../input; unzip -v ../input | grep Def64");
  expect_the_tree();
  sh("mkdir only; printf '#!/bin/sh\\nexec %s \"$@\"\\n' \"$(command -v 7z)\" >only/7z; chmod +x only/7z");
  sh("program=$(command -v vfpack); PATH=$PWD/only $program -qf --exclude a.txt --from-tar input -o a.vfa");
  sh("vfarch cat a.vfa dir/b.log | cmp - tree/dir/b.log");
  expect_refusal("program=$(command -v vfpack); PATH=/none $program --from-tar input -o b.vfa", 1, "package unzip");
  damage("input", 10'000);
  expect_refusal("vfpack --from-tar input -o b.vfa", 1, "damaged");
}

TEST_F(ForeignZip, DecodesTheNamesOfDosAndWindows) {
  make_zip(0, R"([s.encode('cp437') for s in ('Größe\\ä', 'é\\', 'x/ö\\y')] + ['ü'.encode()])");
  EXPECT_THAT(run("vfpack -q --from-tar input -o a.vfa").err, HasSubstr("--charset NAME"));
  EXPECT_EQ(names(""), "Größe/ä:f Größe:d x/ö\\y:f x:d é:d ü:f\n");
  EXPECT_EQ(names("--charset raw"),
            "Gr\x94\xE1"
            "e\\\x84:f x/\x94\\y:f x:d \x82\\:f ü:f\n");

  // The first two characters each end in the byte of a backslash.
  make_zip(11, R"(['表\\ソ~1.txt'.encode('cp932')])");
  for (const std::string charset : {"Shift-JIS", "cp932"})
    EXPECT_EQ(names("--charset " + charset), "表/ソ~1.txt:f 表:d\n");
  expect_refusal("vfpack --charset klingon --from-tar input -o b.vfa", 2, "klingon");

  make_zip(3, R"(['é'.encode('latin-1')])");
  EXPECT_EQ(names(""), "\xE9:f\n");
  EXPECT_EQ(names("--charset latin1"), "é:f\n");

  make_zip(0, R"(['ö\\..\\..\\out'.encode('cp437')])");
  expect_refusal("vfpack --charset cp437 --from-tar input -o b.vfa", 1, "may not climb");
}

TEST_F(ForeignZip, NamesWhatItCannotReadAndCallsItNoDamage) {
  sh(R"(ar rc a.ar tree/a.txt; bsdtar -cf a.xar --format xar tree; printf 'Rar!\32\7\1\0' >a.rar; gzip -c tree/a.txt >a.gz
        7z a -psecret data.7z tree/a.txt; 7z a -psecret -mhe names.7z tree/a.txt; 7z a -m0=Deflate64 method.7z tree/a.txt
        zip -qP secret secret.zip tree/a.txt; zip -qr0 -s 64k split.zip tree)");
  for (const auto& [file, words] : {std::pair("a.ar", "an ar archive"),
                                    {"a.xar", "a xar archive"},
                                    {"a.rar", "a RAR archive"},
                                    {"a.gz", "--decompress"},
                                    {"data.7z", "encrypted"},
                                    {"names.7z", "encrypted"},
                                    {"method.7z", "this kind of 7-Zip"},
                                    {"secret.zip", "encrypted"},
                                    {"split.z01", "split zip"},
                                    {"split.zip", "split zip"}}) {
    const Outcome outcome = run("vfpack -o a.vfa --from-tar "s + file);
    EXPECT_EQ(outcome.status, 1) << file;
    EXPECT_THAT(outcome.err, testing::AllOf(HasSubstr(words), testing::Not(HasSubstr("damaged"))));
  }
}

}  // namespace
}  // namespace vfarch::test
