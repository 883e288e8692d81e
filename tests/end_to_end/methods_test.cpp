// vfarch train, distance and runs, and vfpack's choice of method.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

using Methods = ShellTest;

TEST_F(Methods, EachPacksWithATrainedDictionary) {
  write("tree/a.log", log_lines(1200000, 1));
  sh("vfarch train tree -o d.vfd; vfarch train -j1 tree -o - | cmp - d.vfd");
  for (const std::string method : {"blocked", "repair", "lt-repair", "esp"}) {
    sh("vfpack -f --method=" + method + " --dictionary <(cat d.vfd) tree -o a.vfa; vfarch compare a.vfa tree");
    EXPECT_EQ(query_json("vfarch info --json a.vfa", "j['bytes']['dictionary'] > 1000"), "True") << method;
  }
}

TEST_F(Methods, BadDictionaryFilesAreNamedAndLeaveNoArchive) {
  make_small_tree();
  sh("vfarch train tree -o d.vfd; head -c 100 d.vfd >short.vfd; vfpack tree -o other.vfa");
  expect_refusal("vfpack --dictionary nothing tree -o a.vfa", 1, "nothing: cannot open");
  expect_refusal("vfpack --dictionary tree tree -o a.vfa", 1, "tree: cannot read");
  expect_refusal("vfpack --dictionary other.vfa tree -o a.vfa", 1, "other.vfa: is not a dictionary file");
  expect_refusal("vfpack --dictionary /dev/zero tree -o a.vfa", 1, "is not a dictionary file");
  expect_refusal("vfpack --dictionary short.vfd tree -o a.vfa", 1, "short.vfd: the dictionary file fails its checksum");
  sh("test ! -e a.vfa");
}

TEST_F(Methods, TrainingRefusesToOverwriteOrToLearnFromNothing) {
  make_small_tree();
  write("d.vfd", "precious");
  expect_refusal("vfarch train tree -o d.vfd", 1, "d.vfd: already exists");
  expect_refusal("vfarch train tree/dir/empty -fo d.vfd", 1, "nothing to train on");
  expect_refusal("vfarch train missing -fo d.vfd", 1, "missing");
  expect_refusal("vfarch train tree", 2, "-o");
  EXPECT_EQ(sh("cat d.vfd"), "precious");
}

TEST_F(Methods, TrainingNamesAFileThatItCannotRead) {
  make_small_tree();
  sh("cp tree/a.txt tree/copy; echo secret >tree/closed; chmod 0 tree/closed");
  const Outcome outcome = run_unprivileged("vfarch train -q tree -o d.vfd");
  EXPECT_EQ(outcome.status, 3) << outcome;
  EXPECT_THAT(outcome.err, HasSubstr("closed"));
  EXPECT_EQ(std::count(outcome.err.begin(), outcome.err.end(), '\n'), 1) << outcome;
}

TEST_F(Methods, DistanceTellsMovedBlocksFromOtherContent) {
  const std::string text = prose(200000, 1);
  write("tree/a", text.substr(0, 100000));
  write("tree/copy", text.substr(0, 100000));
  write("tree/moved", text.substr(60000, 40000) + text.substr(0, 60000));
  write("tree/other", text.substr(100000));
  write("tree/empty", "");
  sh("vfpack tree -o a.vfa; vfpack --method=esp tree -o esp.vfa");
  const auto distance = [&](const std::string& arguments) {
    return std::stoul(query_json("vfarch distance --json " + arguments, "j['distance']"));
  };
  EXPECT_EQ(distance("a.vfa a copy"), 0U);
  EXPECT_GT(distance("a.vfa a moved"), 0U);
  EXPECT_LT(50 * distance("a.vfa a moved"), distance("a.vfa a other"));
  EXPECT_EQ(distance("a.vfa a moved"), distance("esp.vfa moved a"));
  EXPECT_EQ(sh("vfarch distance a.vfa empty empty"), "0 of 0 nodes differ (0.00%)\n");
  EXPECT_THAT(sh("vfarch distance a.vfa empty a"), HasSubstr("(100.00%)"));
  expect_refusal("vfarch distance a.vfa a nothing", 1, "nothing");
  expect_refusal("vfarch distance a.vfa a /", 1, "is a directory");
}

TEST_F(Methods, RunsDescribeTheBytesThatAreThere) {
  std::string repeats;
  for (int copy = 0; copy < 100000; ++copy) repeats += "ab\n";
  write("tree/dir/repeats", prose(5000, 1) + repeats + "a" + prose(5000, 2));
  write("tree/plain", prose(5000, 3));
  sh("truncate -s 1T tree/hole; vfpack tree -o a.vfa");
  EXPECT_EQ(sh("vfarch runs a.vfa hole plain"), "hole: hole at 0: 1099511627776 x \"\\x00\"\n");
  EXPECT_THAT(sh("vfarch runs --lambda a.vfa hole"), HasSubstr(", binary 119: (λp."));
  EXPECT_EQ(query_json("vfarch runs --json a.vfa plain", "j"), "[]");
  EXPECT_EQ(query_json("vfarch runs --json --lambda a.vfa dir",
                       "[(r['type'], r['period'], r['count'] > 90000, r['term_size'] < 200, "
                       "open('tree/' + r['path']).read()[r['offset']:][:r['length']] == "
                       "(r['pattern'] * (r['count'] + 1))[:r['length']]) for r in j]"),
            "[('repeat', 3, True, True, True)]");
  expect_refusal("vfarch runs a.vfa nothing", 1, "nothing");
}

}  // namespace
}  // namespace vfarch::test
