// vfarch extract over what is there, and what it leaves when it is interrupted.

#include "end_to_end/shell.h"

namespace vfarch::test {
namespace {

class Restore : public ShellTest {
 protected:
  void SetUp() override {
    make_small_tree();
    sh("cd tree; echo same | tee one two; touch -d @1 two; ln one dir/also; mkfifo pipe; vfpack . -o ../a.vfa; cp -a . "
       "../out");
  }

  /// Runs an extraction into "out", after a dry run that must change nothing and foretell it. Returns what it lists.
  std::string rehearse_and_run(const std::string& options) const {
    const std::string state = "find out -printf '%p %i %M %s %T@ %C@\\n' 2>&1 | sort || true";
    const std::string before = sh(state);
    std::string foretold = sh("vfarch extract -j1 a.vfa -C out --dry-run " + options);
    EXPECT_EQ(sh(state), before);
    EXPECT_EQ(sh("vfarch extract -j1 a.vfa -C out -v " + options), foretold);
    return foretold;
  }
};

TEST_F(Restore, AnUpdateLeavesWhatIsRight) {
  const std::string files = "find out ! -type d -printf '%p %i %C@\\n'";
  const std::string before = sh(files);
  EXPECT_EQ(rehearse_and_run("--update --delete"), "");
  EXPECT_EQ(sh(files), before);
}

TEST_F(Restore, AnUpdateMendsEveryDifferenceAlsoBehindTheSameSizeAndTime) {
  sh(R"(cd out; printf X | dd of=a.txt bs=1 seek=40000 conv=notrunc; touch -r ../tree/a.txt a.txt
        chmod 600 dir/b.log; setfattr -n user.a dir/b.log dir; rm dir/empty pipe; mkdir pipe
        ln -sfn one link; ln -f one two; cp -p one dir/new; mv dir/new dir/also; touch mine)");
  EXPECT_EQ(rehearse_and_run("--update"),
            "adjust  .\nadjust  dir\nreplace a.txt\nadjust  dir/b.log\ncreate  dir/empty\nreplace link\n"
            "replace pipe\nreplace two\nreplace one\n");
  EXPECT_EQ(run("vfarch compare a.vfa out").out, "extra   mine\n");
}

TEST_F(Restore, AnUpdateSplitsALinkAndChangesNoFileThroughOne) {
  sh("touch -r tree/one tree/two; cp -p tree/two tree/three; vfpack tree -fo a.vfa; vfarch extract -f a.vfa -C out");
  sh("ln -f out/two out/three; ln out/a.txt outside; chmod 600 outside; vfarch extract -u a.vfa -C out");
  EXPECT_EQ(sh("vfarch compare a.vfa out; stat -c %a outside"), "600\n");
}

TEST_F(Restore, AnOrdinaryUsersSecondUpdateHasNothingToDo) {
  sh("chmod 4555 tree/a.txt; chmod 555 tree/dir; vfpack tree -fo a.vfa --owner 4242 --group 4242");
  const Outcome outcome = run_unprivileged(R"(
      vfarch extract -qu a.vfa -C new; vfarch extract -uv a.vfa -C new
      mkdir -p new/more/below; chmod 0 new/more/below new/more; vfarch extract --delete -v a.vfa -C new)");
  EXPECT_EQ(outcome.out + outcome.err, "adjust  .\ndelete  more/below\ndelete  more\n");
}

TEST_F(Restore, DeleteStaysInTheChosenPathsAndFollowsNoLink) {
  write("outside/precious", "x");
  sh("touch out/stays out/dir/{goes,spared.o}; mkdir -p out/dir/{old,part}; touch out/dir/{old/a,part/b,part/c.o}");
  sh("ln -s ../../outside out/dir/way; rm out/dir/empty; mkdir out/dir/empty; touch out/dir/empty/in");
  EXPECT_EQ(rehearse_and_run("dir --update --delete --exclude '*.o'"),
            "adjust  dir\ndelete  dir/goes\ndelete  dir/old/a\ndelete  dir/old\ndelete  dir/part/b\ndelete  dir/way\n"
            "delete  dir/empty/in\nreplace dir/empty\n");
  EXPECT_EQ(sh("ls out/stays out/dir/spared.o out/dir/part/* outside/*"),
            "out/dir/part/c.o\nout/dir/spared.o\nout/stays\noutside/precious\n");
  sh("rm -r out/dir; ln -s ../outside out/dir");
  rehearse_and_run("--delete");
  EXPECT_EQ(sh("vfarch compare a.vfa out; ls outside"), "precious\n");
}

TEST_F(Restore, DeleteSparesTheArchiveAndOtherFilesystems) {
  EXPECT_EQ(sh("mkdir out/keep; cp a.vfa out/keep; vfarch extract --delete out/keep/a.vfa -C out; ls out/keep"),
            "a.vfa\n");
  SKIP_WITHOUT_NAMESPACES();
  expect_refusal(R"(unshare -m sh -c 'mount -t tmpfs other out/keep; touch out/keep/file
                    vfarch extract -q --delete a.vfa -C out; test -e out/keep/file')",
                 0, "out/keep: not deleted");
}

TEST_F(Restore, DeleteWorksWithStrippingUnlessThatUnitesDirectories) {
  EXPECT_EQ(sh("vfarch extract a.vfa dir --strip-components 1 --delete -C out; ls out"), "also\nb.log\nempty\n");
  sh("cp -r tree/dir tree/other; vfpack tree -fo a.vfa");
  expect_refusal("vfarch extract a.vfa --strip-components 1 --delete -C out", 1, "choose one PATH");
}

TEST_F(Restore, ADryRunMakesNoDestinationAndForetellsFailures) {
  expect_refusal("vfarch extract -n a.vfa a.txt -C out 2>&1 | sed -n 1p >&2", 1, "exists already");
  sh("rm -r out");
  EXPECT_EQ(rehearse_and_run("dir"), "create  dir\ncreate  dir/also\ncreate  dir/b.log\ncreate  dir/empty\n");
}

TEST_F(Restore, TheUmaskAndASetGidDestinationLeaveNoTrace) {
  sh("chmod 666 tree/dir/b.log; mkdir -m 777 tree/dir/open; mkdir -m 700 tree/dir/shut; vfpack tree -fo a.vfa");
  EXPECT_EQ(sh(R"(mkdir -m 2755 shared; chgrp 4242 shared 2>/dev/null || true
                  for mask in 0 27; do for place in plain$mask shared/$mask; do
                    (umask $mask; vfarch extract a.vfa -C $place); vfarch compare a.vfa $place
                  done; done)"),
            "");
}

/// `pause` starts an extraction that comes to a halt in a new directory, because nobody reads what it lists.
class Interrupted : public ShellTest {
 protected:
  void SetUp() override {
    sh(R"(mkdir -p tree/dir/sub; cd tree/dir; seq -f '%0200g' 400 | xargs mkdir; seq 500 | tee sub/{1..50} >/dev/null
          cd ../..; vfpack tree -o a.vfa; mkfifo list)");
  }

  const std::string pause_ = R"sh(
      exec 3<>list; vfarch extract -v a.vfa -C out >list & worker=$!
      until grep -q pipe_write /proc/$worker/wchan; do kill -0 $worker; sleep 0.01; done
      resume() { cat <&3 >/dev/null & drain=$!; wait $worker || echo status $?; kill $drain; }
  )sh";
};

TEST_F(Interrupted, ASignalLeavesNothingHidden) {
  EXPECT_EQ(sh(pause_ + "ls -A out; kill $worker; resume; ls -A out; vfarch extract -u a.vfa -C out; diff -r tree out"),
            ".vfarch-partial\nstatus 143\ndir\n");
}

TEST_F(Interrupted, TheNextExtractionRemovesWhatAKilledOneLeft) {
  EXPECT_EQ(sh(pause_ + "kill -9 $worker; resume; ls -A out; vfarch extract a.vfa -C out; vfarch compare a.vfa out"),
            "status 137\n.vfarch-partial\n");
}

TEST_F(Interrupted, TwoExtractionsMayShareANewDirectory) {
  sh("mkdir -p more/dir/sub; echo x >more/dir/sub/other; vfpack more -o b.vfa");
  EXPECT_EQ(sh(pause_ + "vfarch extract --delete b.vfa -C out; resume; diff -r tree out || true"),
            "Only in out/dir/sub: other\n");
}

TEST_F(Interrupted, ADirectoryOfTheUsersWithTheHiddenNameIsKept) {
  write("tree/.vfarch-partial/1/file", "mine");
  EXPECT_EQ(
      sh("vfpack tree -fo a.vfa; vfarch extract a.vfa -C out; vfarch extract -u a.vfa dir -C out; diff -r tree out"),
      "");
}

}  // namespace
}  // namespace vfarch::test
