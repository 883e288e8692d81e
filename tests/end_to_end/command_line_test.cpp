#include <sstream>

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

using CommandLine = ShellTest;

TEST_F(CommandLine, EveryHelpFitsAScreenAndHasAnExample) {
  std::istringstream commands(sh(R"(printf '%s\n' vfpack vfarch vfgrep mount.vfarch
                                    vfarch --help-all | sed -nE 's/^(\w+:)? +([a-z]+)  .*/vfarch \2/p')"));
  int seen = 0;
  for (std::string command; std::getline(commands, command); ++seen) {
    EXPECT_THAT(sh(command + " --help"), HasSubstr("Example")) << command;
    EXPECT_LE(std::stoi(sh(command + " --help | wc -l")), 24) << command;
    EXPECT_LE(std::stoi(sh(command + " --help | wc -L")), 80) << command;
    EXPECT_THAT(sh(command + " --version"), testing::EndsWith(" " VFARCH_VERSION "\n")) << command;
  }
  EXPECT_GE(seen, 10);
}

TEST_F(CommandLine, EachMistakeGetsOneLineThatSaysWhatToDo) {
  make_small_tree();
  sh("vfpack tree -o a.vfa; tar -cf a.tar tree; mkdir mnt");
  const std::vector<std::tuple<std::string, int, std::string>> mistakes = {
      {"vfarch", 2, "vfarch --help"},
      {"vfarch extarct a.vfa", 2, "did you mean 'extract'"},
      {"vfarch list a.vfa", 2, "vfarch ls"},
      {"vfarch a.vfa ls", 2, "the command comes first"},
      {"vfarch ls", 2, "ARCHIVE is missing"},
      {"vfarch ls a.vfa --jsno", 2, "did you mean --json"},
      {"vfarch ls a.vfa -Z", 2, "vfarch ls --help"},
      {"vfarch ls a.vfa --json=yes", 2, "takes no value"},
      {"vfarch ls a.vfa --generation 0", 2, "from 1"},
      {"vfarch ls a.vfa --generation 2", 1, "generation"},
      {"vfarch info a.vfa more", 2, "too many"},
      {"vfarch cat a.txt a.vfa", 2, "wrong order"},
      {"vfarch cat a.vfa a.txt --offset", 2, "needs a value"},
      {"vfarch cat a.vfa a.txt --offset -5", 2, "not a size"},
      {"vfarch ls - <a.vfa", 2, "save it to a file"},
      {"vfarch extract a.vfa out", 1, "-C out"},
      {"vfarch compare tree a.vfa", 2, "wrong order"},
      {"vfarch diff a.vfa one two", 1, "no generation labelled"},
      {"vfarch a.vfa", 2, "vfarch ls a.vfa"},
      {"vfarch -xvf a.vfa", 2, "vfarch extract"},
      {"vfarch tf a.vfa", 2, "vfarch ls"},
      {"vfarch ls a", 1, "did you mean a.vfa"},
      {"vfarch ls a.vfa/dir", 1, "apart: a.vfa dir"},
      {"vfarch cat a.vfa tree/dir/b.log", 1, "did you mean dir/b.log"},
      {"vfarch cat a.vfa b.log", 1, "'vfarch ls a.vfa'"},
      {"vfarch cat a.vfa dir", 1, "'vfarch ls a.vfa dir'"},
      {"vfarch cat a.vfa a.txt --lines 5-9", 2, "5:9"},
      {"vfarch count a.vfa x $PWD/tree/a.txt", 1, "did you mean a.txt"},
      {"vfarch extract a.vfa '*.txt'", 1, "not a glob"},
      {"vfarch extract a.vfa -C ''", 2, "DIR is empty"},
      {"vfarch extract a.vfa -C -f", 2, "needs its DIR before -f"},
      {"vfarch tar a.vfa b.tar", 1, "> b.tar"},
      {"vfarch train tree -o d --dictionary-size 0K", 2, "at least 1"},
      {"vfarch repair a.vfa -o -f", 2, "needs its FILE"},
      {"vfgrep a.vfa word", 2, "wrong order"},
      {"vfgrep --color always word a.vfa", 2, "--color=always"},
      {"vfgrep 'f(' a.vfa", 2, "[(] is a parenthesis"},
      {"vfpack tree -o --force", 2, "./--force"},
      {"vfpack tree -o=b.vfa", 2, "write -o b.vfa"},
      {"vfpack tree -output b.vfa", 2, "did you mean --output"},
      {"vfpack tree -o b.vfa --memory 512", 2, "512M"},
      {"vfpack tree", 2, "-o ARCHIVE"},
      {"vfpack b.vfa tree", 2, "-o b.vfa"},
      {"vfpack b.vfa -o tree", 2, "vfpack tree -o b.vfa"},
      {"vfpack -o b.vfa", 2, "SOURCE is missing"},
      {"vfpack tree -o b.vfa --exlude x", 2, "did you mean --exclude"},
      {"vfpack tree -o b.vfa --from a.tar", 2, "could be"},
      {"vfpack tree -o b.vfa -19", 2, "from 1 to 9"},
      {"vfpack tree -o b.vfa --memory lots", 2, "64M"},
      {"vfpack tree -o b.vfa --method zip", 2, "lt-repair"},
      {"vfpack tree -o b.vfa --mtime 01/02/2024", 2, "2024-02-29"},
      {"vfpack tree -o b.vfa --delete", 2, "--append"},
      {"vfpack tree -o b.vfa --from-tar a.tar", 2, "just one"},
      {"vfpack - -o b.vfa", 2, "--name"},
      {"vfpack --from-tar a.vfa -o b.vfa", 1, "--from-archive"},
      {"mount.vfarch a.vfa", 1, "DIR is missing"},
      {"mount.vfarch mnt a.vfa", 1, "wrong order"},
      {"mount.vfarch a.vfa mnt --generation 1", 1, "-o generation=N"},
      {"mount.vfarch a.vfa mnt --allow-other", 1, "-o allow_other"},
      {"mount.vfarch a.tar mnt", 32, "--from-tar"},
      {"mount.vfarch a.vfa nowhere", 32, "mkdir"},
      {"mount.vfarch a.vfa mnt -o alow_other", 1, "did you mean -o allow_other"},
      {"mount.vfarch a.vfa mnt -o cache_size", 1, "cache_size=SIZE"},
      {"mount.vfarch a.vfa mnt -o subdir=a.txt", 32, "not a directory"},
  };
  for (const auto& [command, status, words] : mistakes) expect_refusal(command, status, words);
  EXPECT_EQ(sh("ls"), "a.tar\na.vfa\nmnt\ntree\n");
}

TEST_F(CommandLine, NamesThatLookLikeMistakesCanStillBeGiven) {
  make_small_tree();
  sh("vfpack tree -o ./-a; vfpack tree --output=-b; vfpack tree -o =c; vfpack tree -o-d");
  EXPECT_EQ(sh("LC_ALL=C ls"), "-a\n-b\n-d\n=c\ntree\n");
}

TEST_F(CommandLine, APatternFileWithAnEditorsMarksGetsAWarning) {
  sh("echo word >text; vfpack text -o a.vfa");
  EXPECT_EQ(run("vfgrep -f text a.vfa").err, "");
  expect_refusal(R"(printf 'word\r\n' | vfgrep -f - a.vfa)", 1, "Unix line ends");
  expect_refusal(R"(printf '\xef\xbb\xbfword\n' | vfgrep -f - a.vfa)", 1, "byte-order mark");
  EXPECT_THAT(run("iconv -t UTF-16 text | vfgrep -f - a.vfa").err, HasSubstr("save it as UTF-8"));
}

TEST_F(CommandLine, NoColorTurnsOffColorThatWasNotDemanded) {
  sh("echo word >text; vfpack text -o a.vfa");
  const auto is_colored = [&](const std::string& command) {
    return sh("script -qec 'env TERM=xterm NO_COLOR= " + command + " word a.vfa' /dev/null").find('\033') !=
           std::string::npos;
  };
  EXPECT_TRUE(is_colored("vfgrep --color"));
  EXPECT_FALSE(is_colored("vfgrep"));
  EXPECT_FALSE(is_colored("NO_COLOR=1 vfgrep --color"));
  EXPECT_TRUE(is_colored("NO_COLOR=1 vfgrep --color=always"));
}

}  // namespace
}  // namespace vfarch::test
