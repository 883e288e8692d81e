// vfarch diff, and tar and cat on several threads.

#include <fmt/format.h>

#include "end_to_end/shell.h"
#include "support/samples.h"
#include "vfarch/tooling/compare.h"
#include "vfarch/tooling/inspect.h"
#include "vfarch/tooling/open.h"

namespace vfarch::test {
namespace {

using Diff = ShellTest;
using ManyThreads = ShellTest;

/// Makes a few random changes of every kind in "tree".
constexpr std::string_view kChanger = R"py(
import os, random, shutil, sys
random.seed(int(sys.argv[1]))
os.chdir("tree")
for _ in range(random.choice([1, 3, 12])):
    folders = sorted(top for top, _, _ in os.walk("."))
    files = sorted(f"{top}/{name}" for top, _, names in os.walk(".") for name in names)
    file, other, folder = random.choice(files), random.choice(files), random.choice(folders)
    new = f"{folder}/n{random.randrange(10 ** 6)}"
    match random.randrange(9):
        case 0: open(file, "a").write("more")
        case 1: os.chmod(file, 0o600)
        case 2: os.unlink(file)
        case 3: os.link(file, new)
        case 4: os.link(file, new); os.rename(new, other)
        case 5: os.unlink(file); os.mkdir(file); open(file + "/in", "w")
        case 6: os.rename(file, new)
        case 7 if folder.count("/") > 1: shutil.rmtree(folder)
        case _: os.utime(folder, (5, 5))
)py";

TEST_F(Diff, AgreesWithAComparisonOfEveryPath) {
  write("change.py", kChanger);
  EXPECT_EQ(sh(R"(mkdir -p tree/{a,b,c}/{x,y}; for d in tree/*/*; do (cd $d; seq 250 | xargs touch); done
                  for i in {1..40}; do ln -f tree/a/x/$i tree/c/y/$i; done; vfpack tree -o a.vfa
                  for n in {2..7}; do
                    python3 change.py $n; vfpack --append --delete tree -o a.vfa
                    for from in 1 $((n - 1)); do
                      vfarch compare --generation $from a.vfa tree >walked || true; test -s walked
                      vfarch diff a.vfa $from $n | sed 's/^removed/missing/; s/^added/extra/' | diff walked -
                    done
                  done)"),
            "");
}

TEST_F(Diff, SeesLinksThatOnlyChangePartners) {
  sh("mkdir t; cd t; touch -d @1 a c; ln a b; ln c d; vfpack . -o ../a.vfa --mtime 1; ln -f a d; ln -f c b");
  EXPECT_EQ(sh("vfpack --append t -o a.vfa --mtime 1; vfarch diff a.vfa 1 2 | grep -c '(links)'"), "3\n");
}

TEST_F(Diff, TakesPaths) {
  make_small_tree();
  sh(R"(vfpack tree -o a.vfa --mtime 1; cd tree; echo >>a.txt; echo >>dir/b.log; rm dir/empty link; chmod 700 dir
        mkdir -p new/sub; touch new/{x,sub/y}; vfpack --append --delete . -o ../a.vfa --mtime 1)");
  EXPECT_EQ(sh("vfarch diff a.vfa 1 2 ./dir/"), "changed dir (mode)\nchanged dir/b.log (content)\nremoved dir/empty\n");
  EXPECT_EQ(sh("vfarch diff a.vfa 1 latest new/sub link dir/b.log new/sub/y"),
            "changed dir/b.log (content)\nremoved link\nadded   new/sub\nadded   new/sub/y\n");
  expect_refusal("vfarch diff a.vfa 1 2 nothing", 1, "neither generation");
}

TEST_F(Diff, ReadsLittleOfALargeCatalogForOneNewName) {
  sh(R"(python3 -c 'import tarfile, sys
with tarfile.open(fileobj=sys.stdout.buffer, mode="w|", format=tarfile.USTAR_FORMAT) as tar:
    for i in range(20000): tar.addfile(tarfile.TarInfo(f"{i * 2654435761 % 2 ** 32:x}"))' | vfpack --from-tar - -o a.vfa
        echo new | vfpack --append - --name 8new -o a.vfa)");
  const Archive second = Archive::open(path("a.vfa"));
  const std::vector<Difference> differences = compare_generations(open_generation(second, 1), second, 1);
  ASSERT_EQ(differences.size(), 1U);
  EXPECT_EQ(differences[0].path, "8new");
  EXPECT_LT(read_counters(second).archive_bytes_read, space_usage(Archive::open(path("a.vfa"))).catalog / 3);
}

TEST_F(ManyThreads, TarAndCatGiveTheSameBytesAndStopAtTheSameDamage) {
  write("t/log", log_lines(7'000'000, 1));
  write("t/noise", random_bytes(6'000'001, 2));
  for (int i = 0; i < 300; ++i) write(fmt::format("t/small/{}", i), prose(i * 97, i));
  sh("truncate -s +5M t/log; echo end >>t/log; vfpack -1 t -o a.vfa");
  EXPECT_EQ(sh(R"(vfarch tar -j1 a.vfa >a.tar; tar -df a.tar -C t
                  for j in 2 7; do
                    vfarch tar -j$j a.vfa | cmp - a.tar
                    vfarch cat -j$j a.vfa log small/9 noise | cmp - <(cat t/log t/small/9 t/noise)
                    vfarch cat -j$j a.vfa log --offset 4097 --length 5M | cmp -n 5M -i 0:4097 - t/log
                  done)"),
            "");
  expect_refusal("vfarch tar -j4 a.vfa >/dev/full", 1, "No space left");
  damage("a.vfa", read_file(path("a.vfa")).find(read_file(path("t/noise")).substr(4'000'000, 20)));
  EXPECT_EQ(sh(R"(for j in 1 7; do
                    vfarch cat -j$j a.vfa noise log >cat$j || echo $?; vfarch tar -j$j a.vfa >tar$j || echo $?
                  done; cmp cat1 cat7; cmp tar1 tar7; cmp -n $(wc -c <cat1) cat1 t/noise; test $(wc -c <cat1) -gt 3000000
                  tar -tf tar7 >/dev/null || echo cut)"),
            "1\n1\n1\n1\ncut\n");
}

}  // namespace
}  // namespace vfarch::test
