// vfarch check and repair, and what every command says about a damaged end.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class Damage : public ShellTest {
 protected:
  void SetUp() override {
    write("tree/noise\n", random_bytes(400000, 1));
    write("tree/whole", "text\n");
    sh("vfpack tree -o plain.vfa; vfpack tree --parity 10% -o a.vfa; cp a.vfa original.vfa");
  }
};

TEST_F(Damage, CheckNamesTheFilesAndTheirBytes) {
  EXPECT_EQ(query_json("vfarch check --json a.vfa", "j"),
            "{'ok': True, 'faults': [], 'damaged': [], 'content_checked': True}");
  damage("a.vfa", 10000);
  const Outcome outcome = run("vfarch check a.vfa");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out, testing::MatchesRegex("noise\n: bytes 81[0-9]{2}-122[0-9]{2}\n"));
  EXPECT_THAT(outcome.err, AllOf(HasSubstr("a.vfa: damaged archive"), HasSubstr("try 'vfarch repair'")));
  EXPECT_EQ(query_json("vfarch check --json a.vfa && exit 9; (($? == 1))",
                       "j['ok'], len(j['faults']), [(d['path'], d['ranges'][0]['length']) for d in j['damaged']]"),
            "False 1 [('noise\\n', 4096)]");
  expect_refusal("vfarch check tree/whole", 1, "not a vfarch archive");
}

TEST_F(Damage, ParityIsTheSameThroughAPipeAndWithAnyThreads) {
  sh(R"(vfpack tree --parity 10 -j3 -o - | cmp - a.vfa
        vfpack --from-archive plain.vfa --parity 10 --search-index -o - >again.vfa; vfarch check again.vfa)");
  EXPECT_EQ(query_json("vfarch info --json again.vfa", "j['parity_percent']"), "10");
  expect_refusal("vfpack tree --parity 101 -o b.vfa", 2, "--parity");
}

TEST_F(Damage, RepairReplacesNothingUnaskedAndNeverItsInput) {
  damage("a.vfa", 0);
  expect_refusal("vfarch ls a.vfa", 1, "vfarch repair");
  expect_refusal("vfarch repair a.vfa -o plain.vfa", 1, "use -f");
  expect_refusal("vfarch repair a.vfa -f -o ./a.vfa", 1, "the damaged archive itself");
  expect_refusal("vfarch repair a.vfa", 2, "-o");
  expect_refusal("vfarch repair tree/noise? -o x.vfa", 1, "not a vfarch archive");
  expect_refusal("vfarch repair a.vfa -f -o plain.vfa", 0, "1 byte restored");
  EXPECT_EQ(sh("cmp plain.vfa original.vfa; ls -A"), "a.vfa\noriginal.vfa\nplain.vfa\ntree\n");
}

TEST_F(Damage, RepairSaysWhatItCannotRestore) {
  damage("plain.vfa", 10000);
  sh("truncate -s -50 plain.vfa");
  const Outcome outcome = run("vfarch repair plain.vfa -o fixed.vfa");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out, HasSubstr("noise"));
  EXPECT_THAT(outcome.err, HasSubstr("--partial"));
  const Outcome partial = run("test ! -e fixed.vfa; vfarch repair plain.vfa --partial -o fixed.vfa");
  EXPECT_EQ(partial.status, 3);
  EXPECT_THAT(partial.err, HasSubstr("warning: plain.vfa: is cut short"));
  EXPECT_EQ(sh("vfarch cat fixed.vfa whole"), "text\n");
}

TEST_F(Damage, SectorsThatCannotBeReadAreFoundAndRestored) {
  SKIP_WITHOUT_FUSE();
  // A file in a damaged archive's mount has real EIO in its middle.
  sh("vfpack a.vfa -o outer.vfa");
  damage("outer.vfa", 200000);
  mount("outer.vfa", "disk");
  EXPECT_THAT(run("cat disk/a.vfa >/dev/null").err, HasSubstr("Input/output error"));
  const Outcome outcome = run("vfarch check disk/a.vfa");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.out, HasSubstr("noise"));
  sh("vfarch repair disk/a.vfa -o fixed.vfa; cmp fixed.vfa original.vfa");
}

TEST_F(Damage, AnAppendRefusesADamagedEndAndWorksAfterRepair) {
  sh("vfpack --append tree -o plain.vfa");
  damage("plain.vfa", read_file(path("plain.vfa")).size() - 1);
  expect_refusal("vfpack --append tree -o plain.vfa", 1, "vfarch repair");
  sh("vfarch repair plain.vfa -o fixed.vfa; vfpack --append tree -o fixed.vfa; vfarch diff fixed.vfa 2 3");
}

TEST_F(Damage, EveryCommandThatFallsBackWarns) {
  sh("vfpack --append tree -o plain.vfa; truncate -s -1 plain.vfa; mkdir mnt");
  std::vector<std::string> commands{"vfarch ls $a",
                                    "vfarch info $a",
                                    "vfarch cat $a whole",
                                    "vfarch tar $a",
                                    "vfarch extract $a -C out",
                                    "vfarch compare $a tree",
                                    "vfarch diff $a 1 1",
                                    "vfarch runs $a",
                                    "vfarch distance $a whole whole",
                                    "vfarch count $a text",
                                    "vfarch locate $a text",
                                    "vfarch rank $a whole t 1",
                                    "vfarch qgrams $a 1",
                                    "vfarch select $a whole t 1",
                                    "vfgrep text $a",
                                    "vfgrep -qs text $a",
                                    "vfarch index -q $a",
                                    "vfpack -q --append tree -o $a",
                                    "vfpack -q --from-archive $a -o b.vfa || test $? = 3"};
  if (can_mount()) commands.emplace_back("mount.vfarch $a mnt");
  for (const std::string& command : commands) {
    const Outcome outcome = run("a=cut.vfa; cp plain.vfa $a; " + command);
    EXPECT_EQ(outcome.status, 0) << command << outcome;
    EXPECT_THAT(outcome.err, testing::ContainsRegex("warning: cut.vfa: .* after generation 1")) << command;
  }
}

}  // namespace
}  // namespace vfarch::test
