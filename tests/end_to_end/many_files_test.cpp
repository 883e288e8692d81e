// More files than any command takes in one batch. A merge of many copies of one archive is a quick way to get them.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

/// one.vfa has 10,000 files, each with its own number, and a second name for the first.
class ManyFiles : public ShellTest {
 protected:
  void SetUp() override {
    sh(R"(mkdir one; seq -f 'number %g.' 10000 | split -l1 -a4 -d - one/; ln one/0000 one/last
          vfpack -q one -o one.vfa)");
  }

  void multiply(int copies) const {
    sh("for i in $(seq -w " + std::to_string(copies) +
       "); do ln one.vfa copy$i.vfa; done; vfarch merge -q --prefix-by-name --search-index copy*.vfa -o all.vfa");
  }
};

TEST_F(ManyFiles, AMillionAreSearchedCheckedAndAddedTo) {
  multiply(110);
  EXPECT_EQ(sh("vfgrep -F 'number 77.' all.vfa"), sh("seq -f 'copy%03g/0076:number 77.' 110"));
  EXPECT_EQ(sh("vfgrep -c number all.vfa | grep -c :1"), "1100110\n");
  EXPECT_EQ(sh(R"(vfarch count all.vfa 'r 5.'; printf 'r 1.\nber\n' | vfarch count -f - all.vfa
                  vfarch locate all.vfa ' 10000.' | tail -n 1)"),
            "110\n220\n1100110\ncopy110/9999:6\n");
  EXPECT_EQ(sh(R"(size=$(stat -c %s all.vfa); mkdir -p new/copy001; echo new | tee new/copy001/{0000,more} >new/top
                  vfpack -q --append new -o all.vfa; test $(($(stat -c %s all.vfa) - size)) -lt 100000
                  vfarch check -q all.vfa; vfarch cat all.vfa copy001/{0000,last,more} top)"),
            "new\nnumber 1.\nnew\nnew\n");
}

TEST_F(ManyFiles, TheListsSpillUnderACapAndNothingIsLost) {
  SKIP_WITH_SANITIZERS();
  multiply(8);
  sh(R"(capped() { env time -f %M -o peak vfpack -q --memory 56M "$@"; test $(cat peak) -lt $((56 * 1024)); }
        vfarch extract -q all.vfa -C out; diff -r one out/copy7; test out/copy7/0000 -ef out/copy7/last
        capped out -o disk.vfa; tar c -C out --format=posix . | capped --from-tar - -o tar.vfa
        for each in disk.vfa tar.vfa; do vfarch check -q $each; vfarch compare $each out; done
        for each in 1 8; do printf N | dd of=out/copy$each/0005 conv=notrunc status=none; done)");
  EXPECT_EQ(run("vfarch compare tar.vfa out | grep -c content").out, "2\n");
}

}  // namespace
}  // namespace vfarch::test
