// What applies to a member applies whichever input it comes from. Each input is compared with the files on disk.

#include <fmt/format.h>

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

class Members : public ShellTest {
 protected:
  /// Packs the directory "d" from disk and with `input`, and expects the same tree and the same status.
  void expect_as_from_disk(const std::string& input, const std::string& options, int status) const {
    const std::string start = "vfpack -qf --mtime @1 " + options;
    EXPECT_EQ(run(start + " d -o disk.vfa").status, status);
    const Outcome outcome = run(start + ' ' + input + " -o other.vfa");
    EXPECT_EQ(outcome.status, status) << outcome;
    sh(R"(vfarch check -q other.vfa; rm -rf disk other
          vfarch extract -q disk.vfa -C disk; vfarch extract -q other.vfa -C other
          diff -r --no-dereference disk other)");
  }
};

TEST_F(Members, CompressedLogsInATarOrAnArchiveAreDecompressed) {
  write("d/app.log", log_lines(200'000, 1));
  sh(R"(cd d; gzip <app.log >app.log.1.gz; seq 1000 | zstd >app.log.2.zst; ln app.log.1.gz again.gz
        echo a | gzip >taken.gz; echo b >taken; head -c 500 app.log.1.gz >cut.gz; ln -s app.log.1.gz link.gz
        echo c | gzip >a; ln a b.gz; : >empty.gz; cd ..; tar -cC d --sort=name -f d.tar .)");
  sh("vfpack -q --append d -o d.vfa; vfpack -q --append d -o d.vfa");
  for (const char* input : {"--from-tar d.tar", "--from-archive d.vfa"}) {
    expect_as_from_disk(input, "--decompress", 0);
    sh("cmp other/app.log.1 d/app.log; cmp other/cut.gz d/cut.gz; cmp other/b.gz d/a");
    expect_as_from_disk(input, "--decompress --dereference --exclude '*.zst'", 0);
    sh("cmp other/link d/app.log");
  }
}

TEST_F(Members, AStreamIsDecompressedByItsName) {
  EXPECT_EQ(sh("seq 2 | gzip | vfpack -q --decompress - --name a.gz -o a.vfa; vfarch cat a.vfa a"), "1\n2\n");
  expect_refusal("vfpack --decompress - --name a -o b.vfa", 2, "goes by the name");
}

TEST_F(Members, LinksAreFollowedWithinTheInput) {
  sh(R"(mkdir -p d/a/sub d/b; cd d; echo text >a/sub/file; ln -s sub/file a/near; ln -s ../a b/dir
        ln -s b/dir/near chain; ln -s b/dir/../a/sub climbs; cd ..; tar -cC d -f d.tar .; vfpack -q d -o d.vfa)");
  for (const char* input : {"--from-tar d.tar", "--from-archive d.vfa"}) expect_as_from_disk(input, "--dereference", 0);
  EXPECT_EQ(sh("find other -type l; cat other/b/dir/near"), "text\n");
  sh(R"(cd d; ln -s nowhere dangling; ln -s .. a/up; ln -s ../b a/across; ln -s loop loop
        cd ..; tar -cC d -f d.tar .; vfpack -qf d -o d.vfa)");
  for (const char* input : {"--from-tar d.tar", "--from-archive d.vfa"}) expect_as_from_disk(input, "--dereference", 3);
}

TEST_F(Members, AnOptionThatCannotTakeEffectIsRefused) {
  expect_refusal("vfpack --dereference - --name a -o a.vfa", 2, "has no links");
  expect_refusal("vfpack --one-file-system --from-tar d.tar -o a.vfa", 2, "is for files on disk");
  expect_refusal("vfpack --decompress --checkpoint 1 - --name a.gz -o a.vfa", 2, "through zcat");
  expect_refusal("vfpack --checkpoint 1 --exclude '*.key' - --name a.key -o a.vfa", 1, "is excluded");
  expect_refusal("vfpack --from-command true --exclude '*.key' --name a.key -o a.vfa", 1, "is excluded");
  expect_refusal("vfpack --no-index . -o a.vfa", 2, "needs --from-archive");
  sh("test ! -e a.vfa");
}

TEST_F(Members, InterleavedKindsPackAsTheyDoFromADirectory) {
  const std::string text = prose(1'200'000, 1);
  for (std::size_t i = 0; i < 1500; ++i) {
    write(fmt::format("d/{:04}.jpg", i), random_bytes(1000 + i, i));
    write(fmt::format("d/{:04}.txt", i), text.substr(800 * i, 800));
  }
  // Under the cap, the window turns several times.
  sh("tar -cC d --sort=name -f d.tar .");
  expect_as_from_disk("--from-tar d.tar", "--memory 64M", 0);
  sh(R"(vfpack -qf d -o disk.vfa; vfpack -qf --from-tar d.tar -o other.vfa
        test $(($(wc -c <other.vfa) * 100)) -le $(($(wc -c <disk.vfa) * 103)))");
}

}  // namespace
}  // namespace vfarch::test
