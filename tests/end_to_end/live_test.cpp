// --extend and --checkpoint.

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using testing::HasSubstr;

class Live : public ShellTest {
 protected:
  /// `collect OPTION...` starts a collector that reads descriptor 3. `await TEXT` waits until the file "log" holds
  /// TEXT.
  Outcome with_collector(const std::string& script) const {
    const std::string tools = R"sh(
        collect() {
          rm -f input; mkfifo input; vfpack -q - --name log -o a.vfa "$@" <input & collector=$!
          exec 3>input
        }
        await() { until vfarch cat a.vfa log 2>>errors | cmp -s - <(printf "$1"); do sleep 0.01; done; }
        generations() { vfarch info --json a.vfa | python3 -c 'import json, sys; print(json.load(sys.stdin)["generation"])'; }
        )sh";
    return run(tools + script);
  }

  std::string output_with_collector(const std::string& script) const {
    const Outcome outcome = with_collector(script);
    EXPECT_EQ(outcome.status, 0) << outcome;
    return outcome.out;
  }
};

TEST_F(Live, ExtendAddsToTheEndAndKeepsTheRest) {
  write("more", log_lines(40'000, 1));
  sh(R"(mkdir -p t/d; printf head >t/d/log; truncate -s 20000 t/d/log; printf tail >>t/d/log; ln t/d/log t/link
        chmod 640 t/d/log; touch -d 2001-01-01 t/d/log; cp t/d/log t/twin; vfpack t --search-index --parity 5 -o a.vfa
        cat t/d/log more more >expected
        for n in 1 2; do vfpack - --prefix d --name log --append --extend -o a.vfa <more; done
        vfarch check a.vfa; vfarch cat a.vfa link | cmp - expected; vfarch cat a.vfa twin | cmp - t/twin
        vfarch compare a.vfa t --generation 1; cmp <(vfgrep -ah 1 a.vfa link) <(grep -a 1 expected)
        /usr/bin/python3 -B "$SOURCE/spec/decoder.py" a.vfa d/log | cmp - expected)");
  EXPECT_EQ(query_json("vfarch ls --json a.vfa d/log",
                       "oct(j[0]['mode']), abs(j[0]['mtime'] - __import__('time').time()) < 600"),
            "0o640 True");
  sh("cp a.vfa before.vfa; vfpack - --name link --append --extend -o a.vfa; cmp a.vfa before.vfa");
  EXPECT_EQ(sh(R"(echo end | vfpack - --name link --append --extend --delete -o a.vfa; vfarch check a.vfa
                  vfarch cat a.vfa link | cmp - <(cat expected; echo end); vfarch ls a.vfa)"),
            "link\n");
}

TEST_F(Live, ExtendMakesWhatIsMissingAndIsReproducibleWithAFixedTime) {
  EXPECT_EQ(sh(R"(for a in a b; do for text in '' 1 2; do
                    printf "$text" | vfpack - --name x/y --append --extend --mtime @5 -o $a.vfa
                  done; done
                  cmp a.vfa b.vfa; vfarch check a.vfa; vfarch cat a.vfa x/y)"),
            "12");
  expect_refusal("vfpack - --name x --append --extend -o a.vfa", 1, "not a regular file");
  expect_refusal("vfpack - --name x/y/z --append --extend -o a.vfa", 1, "not a directory");
}

TEST_F(Live, WrongUsageIsRefused) {
  expect_refusal("vfpack - --name x --extend -o a.vfa", 2, "--append");
  expect_refusal("vfpack . --append --extend -o a.vfa", 2, "SOURCE -");
  expect_refusal("vfpack --from-tar - --checkpoint 1 -o a.vfa", 2, "SOURCE -");
  expect_refusal("vfpack - --name x --checkpoint 1 -o -", 2, "needs a file");
  for (const std::string seconds : {"0", "-1", "nan", "inf", "soon", "1x"}) {
    expect_refusal("vfpack - --name x -o a.vfa --checkpoint=" + seconds, 2, "number of seconds");
  }
}

TEST_F(Live, AQuietStreamIsCommittedUpToItsLastLineAndSurvivesAKill) {
  EXPECT_EQ(output_with_collector(R"(collect --append --extend --checkpoint 0.02
                                     printf 'one\ntw' >&3; await 'one\n'
                                     printf 'o\nthr' >&3; await 'one\ntwo\n'
                                     sleep 0.2; generations
                                     vfpack -f . -o a.vfa 2>&1 | grep -c locked || true
                                     kill -9 $collector; wait $collector || true; vfarch check a.vfa
                                     collect --append --extend --checkpoint 0.02
                                     echo four >&3; await 'one\ntwo\nfour\n'; exec 3>&-; wait $collector; generations)"),
            "2\n1\n3\n");
}

TEST_F(Live, ASignalCommitsAll) {
  for (const std::string signal : {"INT", "TERM"}) {
    // Once it has taken more than a pipe holds, it is past its start.
    EXPECT_EQ(output_with_collector(R"(collect -f --checkpoint 1000; (seq 300000; printf half) | tee sent >&3
                                       kill -)" +
                                    signal + R"( $collector; wait $collector
                                       vfarch cat a.vfa log | cmp - sent; generations)"),
              "1\n");
  }
}

TEST_F(Live, ReadersSeeTheLastCheckpointWithoutAWarningOnlyWhileTheWriterLives) {
  write("noise", random_bytes(10'000'000, 1));
  const Outcome outcome = with_collector(R"(echo one | vfpack -q - --name log -o a.vfa
                                            collect --append --extend --checkpoint 1000 -1 -j1; cat noise >&3
                                            until (($(stat -c %s a.vfa) > 100000)); do sleep 0.01; done
                                            (vfgrep one a.vfa log; vfarch check -q a.vfa; vfpack -q --from-archive a.vfa -o b.vfa) 2>&1
                                            kill -9 $collector; wait $collector || true
                                            flock a.vfa vfarch ls a.vfa 2>&1; vfarch ls a.vfa)");
  EXPECT_EQ(outcome.out, "one\nlog\nlog\n");
  EXPECT_THAT(outcome.err, HasSubstr("unfinished append"));
}

TEST_F(Live, AFailureKeepsTheCheckpoints) {
  write("noise", random_bytes(200'000, 1));
  const Outcome outcome = with_collector(R"(ulimit -f 64; collect --checkpoint 0.02; echo one >&3; await 'one\n'
                                            cat noise >&3 || true; exec 3>&-; wait $collector)");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_THAT(outcome.err, HasSubstr("are kept"));
  EXPECT_EQ(sh("vfarch check a.vfa; vfarch cat a.vfa log --length 4"), "one\n");
  expect_refusal("ulimit -f 64; vfpack -q - --name log --checkpoint 1000 -o b.vfa <noise", 1, "b.vfa");
}

TEST_F(Live, ASignalCommitsAnExtensionWithoutCheckpoints) {
  EXPECT_EQ(output_with_collector(R"(echo one | vfpack -q - --name log -o a.vfa; collect --append --extend; echo two >&3
                                     until ls -l /proc/$collector/fd | grep -q signalfd; do sleep 0.01; done
                                     kill $collector; wait $collector; vfarch cat a.vfa log)"),
            "one\ntwo\n");
}

TEST_F(Live, ACollectorWhoseArchiveIsGoneFailsAloud) {
  for (const std::string loss : {"rm a.vfa", "cp a.vfa b.vfa; mv b.vfa a.vfa"}) {
    const Outcome outcome = with_collector("rm -f a.vfa; collect --checkpoint 0.01; echo a >&3; await 'a\\n'; " + loss +
                                           "; echo b >&3; wait $collector");
    EXPECT_EQ(outcome.status, 1) << outcome;
    EXPECT_THAT(outcome.err, HasSubstr("deleted or replaced"));
  }
}

TEST_F(Live, TheSearchIndexIsKeptUpWhileTheStreamGoesOn) {
  write("piece", log_lines(1'500'000, 1) + '\n');
  output_with_collector(R"sh(
      collect --checkpoint 0.01 --search-index --parity 5
      for n in 1 2 3; do
        (base64 -w 99 <(head -c 250000 /dev/urandom); cat piece; echo "mark$n") | tee -a expected >&3
        until vfgrep -q "^mark$n" a.vfa 2>>errors && [ $(grep -aoc gram a.vfa) -ge $n ]; do sleep 0.02; done
      done
      echo last | tee -a expected >&3; until vfgrep -q '^last$' a.vfa; do sleep 0.02; done
      kill -9 $collector; wait $collector || true
      vfarch check -q a.vfa; vfarch cat a.vfa log | cmp - expected
      cmp <(vfgrep -hn -e '^mark' -e '^last$' a.vfa) <(grep -n -e '^mark' -e '^last$' expected))sh");
  EXPECT_THAT(sh("vfarch info a.vfa"), HasSubstr("search index"));
}

TEST_F(Live, RotationStartsADatedFileBetweenTwoLines) {
  // The zone is chosen so that midnight is two seconds away.
  EXPECT_EQ(output_with_collector(R"sh(
      ahead=$((86398 - $(date +%s) % 86400)); export TZ=XYZ-$(date -u -d @$(((ahead + 86400) % 86400)) +%T)
      first=log-$(date +%F); collect --append --checkpoint 0.01 --rotate daily; printf 'a\nb' >&3
      while [ log-$(date +%F) = $first ]; do sleep 0.05; done; sleep 0.05
      echo c >&3; exec 3>&-; wait $collector
      echo d | vfpack -q - --name log --append --checkpoint 1 --rotate daily -o a.vfa
      vfarch check -q a.vfa; vfarch cat a.vfa $first; echo; vfarch cat a.vfa log-$(date +%F)
      echo | vfpack -q - --name x.d/y.log --checkpoint 1 --rotate hourly -o b.vfa
      vfarch cat b.vfa x.d/y-$(date +%F)T00.log)sh"),
            "a\n\nbc\nd\n\n");
}

}  // namespace
}  // namespace vfarch::test
