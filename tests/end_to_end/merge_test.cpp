// Copying segments into a new archive: vfarch merge, and vfpack --from-archive --reuse.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// Two trees with a directory in common, and their archives.
class Merge : public ShellTest {
 protected:
  void SetUp() override {
    write("a/common/prose", prose(1'200'000, 1));
    write("a/noise", random_bytes(100'000, 2));
    write("b/common/log", log_lines(1'500'000, 3));
    write("b/code", machine_code(300'000, 4));
    sh(R"(ln a/noise a/again; ln -s code b/link; : >b/empty; truncate -s 1G b/hole; head -c 99999 /dev/zero >>b/hole
          vfpack -q a -o a.vfa; vfpack -q b -o b.vfa; cp -a a both; cp -a b/. both)");
  }

  double size_of(const std::string& file) const { return std::stod(sh("stat -c %s " + file)); }
};

TEST_F(Merge, GivesTheUnionInEitherCodingAndNoLarger) {
  for (const std::string level : {"-5", "-7", "--portable"}) {
    sh("vfpack -qf " + level + " b -o b.vfa; vfarch merge -qf a.vfa b.vfa -o ab.vfa");
    EXPECT_EQ(sh("vfarch check -q ab.vfa; vfarch compare ab.vfa both"), "") << level;
    EXPECT_LT(size_of("ab.vfa"), 1.01 * (size_of("a.vfa") + size_of("b.vfa"))) << level;
  }
  sh(R"(PYTHONPATH=$SOURCE/spec /usr/bin/python3 -B "$SOURCE/spec/decoder.py" ab.vfa code | cmp - b/code
        vfarch merge -q -j1 a.vfa b.vfa -o - | cmp - ab.vfa)");
}

TEST_F(Merge, TakesEveryFrozenArchive) {
  sh(R"(cp "$SOURCE"/tests/frozen/good-*.vfa .
        vfarch merge -q --prefix-by-name good-*.vfa -o all.vfa || test $? = 3
        vfarch check -q all.vfa
        for each in good-*.vfa; do
          vfarch ls -l --null $each | cut -zc-50 >alone
          vfarch ls -l --null all.vfa ${each%.vfa} | cut -zc-50 | diff -a alone -
        done)");
}

TEST_F(Merge, DifferentFilesAtOnePathNeedAChoice) {
  for (const std::string change : {"echo more >>c/noise", "printf x | dd of=c/noise conv=notrunc status=none",
                                   "chmod 600 c/noise", "rm c/noise; mkdir c/noise", "ln -sf again c/noise"}) {
    sh("rm -rf c ac.vfa; cp -a a c; rm c/again; " + change + "; vfpack -qf c -o c.vfa");
    expect_refusal("vfarch merge a.vfa c.vfa -o ac.vfa", 1, "noise: differs in a.vfa and c.vfa");
    EXPECT_EQ(sh("test ! -e ac.vfa; vfarch merge -q --last-wins a.vfa c.vfa -o ac.vfa; vfarch check -q ac.vfa\n"
                 "vfarch cat ac.vfa again | cmp - a/noise; vfarch compare --exclude again ac.vfa c"),
              "")
        << change;
  }
}

TEST_F(Merge, TheSameFileTwiceIsStoredOnce) {
  const Outcome twice = run("vfarch merge -q a.vfa a.vfa -o aa.vfa; vfarch compare aa.vfa a");
  EXPECT_EQ(twice.out + twice.err, "");
  sh("touch -d tomorrow a/common/prose; vfpack -q a -o later.vfa");
  EXPECT_THAT(run("vfarch merge -q later.vfa a.vfa -o al.vfa").err, HasSubstr("different times; the latest is kept"));
  EXPECT_EQ(sh("vfarch compare al.vfa a"), "");
  EXPECT_LT(size_of("al.vfa"), 1.01 * size_of("a.vfa"));
}

TEST_F(Merge, PrefixByNameKeepsInputsApart) {
  sh("vfarch merge -q --prefix-by-name a.vfa \"$PWD/b.vfa\" -o ab.vfa; vfarch extract -q ab.vfa -C out");
  EXPECT_EQ(sh("ls out; vfarch compare a.vfa out/a; vfarch compare b.vfa out/b"), "a\nb\n");
  expect_refusal("vfarch merge --prefix-by-name a.vfa ./a.vfa -o x.vfa", 1, "would both have the name a");
}

TEST_F(Merge, NamesWhatItLeavesBehindAndMakesWhatIsAskedFor) {
  write("a/noise", random_bytes(3'000'000, 5));
  sh("vfpack -q --append a -o a.vfa; rm a/noise a/again; chmod 700 a/common\n"
     "vfpack -q --append --delete --search-index --self-index --parity 1 a -o a.vfa");
  const Outcome plain = run("vfarch merge -q a.vfa b.vfa -o ab.vfa");
  EXPECT_EQ(plain.status, 0);
  EXPECT_THAT(plain.err, AllOf(HasSubstr("a.vfa: its history is left behind"), HasSubstr("a.vfa: its search index"),
                               HasSubstr("a.vfa: its self-index"), HasSubstr("a.vfa: its parity"),
                               HasSubstr("common: has another mode")));
  EXPECT_LT(size_of("ab.vfa"), 2'000'000);
  expect_refusal("vfarch merge a.vfa b.vfa -o ab.vfa", 1, "already exists");
  EXPECT_THAT(run("vfarch merge -qf --search-index --parity 10 a.vfa b.vfa -o ab.vfa").err,
              AllOf(Not(HasSubstr("search index")), Not(HasSubstr("parity"))));
  EXPECT_THAT(sh("vfarch info --json ab.vfa"), HasSubstr("gram"));
  damage("ab.vfa", 50'000);
  sh("vfarch repair -q ab.vfa -o mended.vfa; vfarch cat mended.vfa code | cmp - b/code");
}

TEST_F(Merge, ADamagedInputLeavesNoOutput) {
  damage("b.vfa", 90'000);
  expect_refusal("vfarch merge a.vfa b.vfa -o ab.vfa", 1, "b.vfa: damaged archive");
  expect_refusal("vfpack --from-archive b.vfa --reuse -o ab.vfa", 1, "b.vfa: damaged archive");
  expect_refusal("vfarch merge a.vfa a/noise -o ab.vfa", 1, "a/noise");
  sh("test ! -e ab.vfa");
}

using Reuse = ShellTest;

TEST_F(Reuse, KeepsTheChosenGenerationsAndDropsWhatOnlyTheOthersUse) {
  for (const std::string level : {"-5", "-7", "--portable"}) {
    sh("rm -rf tree day* all.vfa");
    for (std::uint64_t i = 0; i < 40; ++i) write("tree/text" + std::to_string(i), prose(40'000, i));
    write("tree/code", machine_code(200'000, 1));
    for (std::uint64_t day = 1; day <= 4; ++day) {
      write("tree/a-noise", random_bytes(600'000, day));
      sh("vfpack -q --append --delete --label day " + level + " tree -o all.vfa; cp -a tree day" + std::to_string(day) +
         "; rm -f tree/text[123][0-8]; echo more >>tree/text9");
    }
    EXPECT_EQ(sh(R"(vfpack -qf --from-archive all.vfa --keep-last 2 -o slow.vfa
                    vfpack -qf --from-archive all.vfa --keep-last 2 --reuse -o all.vfa; vfarch check -q all.vfa
                    vfarch compare all.vfa day3 --generation 1; vfarch compare all.vfa day4)"),
              "");
    EXPECT_LT(std::stod(sh("stat -c %s all.vfa")), 1.3 * std::stod(sh("stat -c %s slow.vfa"))) << level;
    EXPECT_EQ(sh(R"(vfpack -qf --from-archive all.vfa --reuse --exclude a-noise -o less.vfa; vfarch check -q less.vfa
                    vfarch compare --exclude a-noise less.vfa day4; test $(stat -c %s less.vfa) -lt 600000)"),
              "");
  }
}

TEST_F(Reuse, RefusesWhatItCannotDo) {
  write("tree/log", log_lines(100'000, 1));
  sh("vfpack -q -7 tree -o a.vfa");
  expect_refusal("vfpack --reuse tree -o b.vfa", 2, "--reuse needs --from-archive");
  expect_refusal("vfpack --from-archive a.vfa --reuse --portable -o b.vfa", 1, "leave out --reuse");
}

}  // namespace
}  // namespace vfarch::test
