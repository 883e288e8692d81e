// What a mount stores ahead for a walk, seen in the kernel's cache and in libfuse's trace.

#include <fmt/format.h>

#include "end_to_end/shell.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

class MountWalk : public ShellTest {
 protected:
  static constexpr int kFiles = 600;

  void SetUp() override {
    SKIP_WITHOUT_FUSE();
    if (sh("nproc") == "1\n") GTEST_SKIP() << "nothing is stored ahead on one core";
    // Sizes on and around the ends of pages, and one beyond what is stored of a file. Noise is stored as it is, so that
    // damage hits just one file.
    const std::string noise = random_bytes(8'000'000, 1);
    sh("mkdir -p tree/{0,1,2} mnt");
    std::size_t used = 0;
    for (int i = 0; i < kFiles; ++i) {
      const std::size_t size = i == 100 ? 700'001 : 4096 * (1 + i % 4) + i % 3 - 1;
      write("tree/" + std::to_string(i / 200) + "/" + std::to_string(1000 + i), noise.substr(used, size));
      used += size;
    }
    sh("vfpack tree -o a.vfa");
  }
};

/// `cached` counts the files of which the kernel holds a page. `walk` reads the files named on its input, and leaves
/// the daemon time to get ahead however busy the machine is.
const std::string kTools = R"sh(
    cached() { find mnt -type f -exec fincore -nbo PAGES {} + | grep -cvx ' *0' || true; }
    walk() { python3 -c 'import sys, time
for name in sys.stdin.read().split(): open(name, "rb").read(); time.sleep(float(sys.argv[1]))' ${1:-0.001}; }
    start() {
      mount.vfarch a.vfa mnt -o foreground,$1 2>log & daemon=$!
      until mountpoint -q mnt; do kill -0 $daemon; sleep 0.01; done
    }
    stop() { fusermount3 -u mnt; wait $daemon; }
    stores() { grep -c 'NOTIFY: code=4' log || true; }
)sh";

TEST_F(MountWalk, MostFilesOfAWalkAreNeverAskedForAndAllAreRight) {
  for (const std::string order : {"sort", "sort -r"}) {
    const std::string reads = sh(fmt::format(R"({}start debug; find mnt -type f | {} | walk
                                 diff -r tree mnt; stop; grep -c 'opcode: READ ' log)",
                                             kTools, order));
    EXPECT_LT(std::stoi(reads), kFiles / 3) << order;
  }
}

TEST_F(MountWalk, NothingIsStoredForARandomOrADirectReaderOrWithNostore) {
  EXPECT_EQ(sh(kTools + R"(
      start debug; find mnt -type f | shuf -n 100 --random-source=tree/0/1100 | walk; cached; stop; stores
      start debug; for file in mnt/0/10[0-2]*; do dd if=$file iflag=direct bs=64k of=/dev/null; done; stop; stores
      start debug,nostore,nopoll; find mnt -type f | walk; stop; stores)"),
            "100\n0\n0\n0\n");
}

TEST_F(MountWalk, StoringStopsWhenTheWalkDoes) {
  const int cached =
      std::stoi(sh(kTools + "start ro; ls -d mnt/1/* | sed -n 1,10p | walk 0.05; sleep 0.2; cached; stop"));
  EXPECT_GT(cached, 10);
  EXPECT_LT(cached, 100);
}

TEST_F(MountWalk, ADamagedFileFailsAsItDoesWithoutStoring) {
  damage("a.vfa", 4'000'000);
  const auto complaints = [&](const std::string& options) {
    return sh(kTools + "start " + options + "; diff -r tree mnt 2>&1 || true; stop; cat log");
  };
  const std::string expected = complaints("nostore");
  EXPECT_THAT(expected, testing::HasSubstr("Input/output error"));
  EXPECT_THAT(expected, testing::Not(testing::HasSubstr("differ")));
  EXPECT_EQ(complaints("ro"), expected);
}

TEST_F(MountWalk, ALargeFileIsSharedWithTheSecondCoreAndFailsJustWhereItIsDamaged) {
  write("large", random_bytes(20'000'001, 2));
  sh("vfpack large -fo a.vfa");
  const std::string slowly = R"sh(
      slowly() { python3 -c 'import sys, time
while block := sys.stdin.buffer.raw.read(1 << 17): sys.stdout.buffer.write(block); time.sleep(0.001)'; }
  )sh";
  EXPECT_GT(std::stoi(sh(kTools + slowly + "start debug; slowly <mnt/large | cmp - large; stop; stores")), 10);

  damage("a.vfa", 15'000'000);
  const auto good_bytes = [&](const std::string& options) {
    return sh(kTools + slowly + "start " + options + R"(; if slowly <mnt/large >copy 2>error; then exit 9; fi
        grep -q Input/output error; cmp -i 15100000 large mnt/large; stop; cmp -n $(wc -c <copy) large copy; wc -c <copy)");
  };
  EXPECT_EQ(good_bytes("ro"), good_bytes("nostore"));
}

/// Readers who go different ways pass each other's fences, and so lock pages that are being stored.
const std::string kCollidingReaders = R"sh(
    read_all() { (cd mnt; cat $(ls -d */* | $1) >/dev/null 2>&1 || true) & readers+=($!); }
    collide() { readers=(); for order in sort 'sort -r' shuf sort; do read_all "$order"; done; }
)sh";

TEST_F(MountWalk, ReadersWhoCollideWithTheStoresGetTheRightBytes) {
  EXPECT_EQ(sh(kTools + kCollidingReaders +
               "for _ in {1..5}; do start ro; collide; wait ${readers[@]}; diff -r tree mnt; stop; done"),
            "");
}

TEST_F(MountWalk, ASignalEndsTheDaemonInTheMiddleOfAWalk) {
  EXPECT_EQ(sh(kTools + kCollidingReaders + R"(
      for pause in {10..40..2}; do start ro; collide; sleep 0.0$pause; kill $daemon; wait $daemon; wait; ls mnt; done)"),
            "");
}

/// Steers the daemon into a store that waits for a reader, by holding its threads with ptrace, and then sends it a
/// signal. Prints whether the readers came free.
constexpr std::string_view kKillInAStore = R"py(
import ctypes, os, sys, threading, time
daemon, signal = map(int, sys.argv[1:])
SEIZE, INTERRUPT, DETACH, ALL_THREADS = 0x4206, 0x4207, 17, 0x40000000
def ptrace(request, thread): return ctypes.CDLL(None).ptrace(request, thread, None, None)
def hold(thread):
    assert ptrace(SEIZE, thread) == 0 and ptrace(INTERRUPT, thread) == 0
    os.waitpid(thread, ALL_THREADS)
def threads(): return {int(t): open(f"/proc/{t}/stat").read() for t in os.listdir(f"/proc/{daemon}/task")}
def await_storer(state):
    for _ in range(2000):
        for thread, status in threads().items():
            if "(store ahead) " + state in status: return thread
        time.sleep(0.01)
    sys.exit("the thread that stores never came to the state " + state)
def read(name):
    try: os.read(os.open(name, os.O_RDONLY), 1 << 20)
    except OSError: pass
def start_walk(directory):
    names = [f"{directory}/{name}" for name in sorted(os.listdir(directory))]
    for name in names[:8]: read(name)
    return names[8:]

start_walk("mnt/0")
storer = await_storer("S")
hold(storer)
rest = start_walk("mnt/1")[:30]
others = set(threads()) - {storer}
for thread in others: hold(thread)
readers = [threading.Thread(target=read, args=[name], daemon=True) for name in rest]
for reader in readers: reader.start()
time.sleep(0.3)
ptrace(DETACH, storer)
await_storer("D")
os.kill(daemon, signal)
for thread in others: ptrace(DETACH, thread)
deadline = time.time() + 10
for reader in readers: reader.join(max(0, deadline - time.time()))
if any(reader.is_alive() for reader in readers):
    print("stuck", flush=True)
    os.system("umount -f mnt")
else:
    print("free")
)py";

TEST_F(MountWalk, ADaemonThatDiesInAStoreLeavesNobodyWaiting) {
  SKIP_UNLESS_ROOT();
  write("kill.py", kKillInAStore);
  // Killed, and crashed in a way that asks for a core dump.
  const std::string kill = kTools + "start auto_unmount; timeout 60 python3 kill.py $daemon ";
  for (const std::string& command : {kill + "9", kill + "6"}) {
    EXPECT_EQ(sh(command + R"(
                  wait $daemon || true
                  for _ in {1..500}; do findmnt "$PWD/mnt" >/dev/null || exit 0; sleep 0.01; done; echo mounted)"),
              "free\n")
        << command.back();
  }
}

TEST_F(MountWalk, NothingIsStoredOnceTheWatcherIsGone) {
  EXPECT_EQ(sh(kTools + R"sh(
      start debug; ls -d mnt/0/* | walk
      until watcher=$(pgrep -P $daemon); do sleep 0.01; done
      kill -9 $watcher
      while [ -e /proc/$watcher ]; do sleep 0.01; done
      sleep 0.2; before=$(stores); diff -r tree mnt; stop; echo $(($(stores) - before)))sh"),
            "0\n");
}

}  // namespace
}  // namespace vfarch::test
