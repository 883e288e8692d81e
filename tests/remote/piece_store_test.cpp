#include "remote/piece_store.h"

#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <future>
#include <random>
#include <thread>

#include <gtest/gtest.h>

#include "vfarch/error.h"

namespace vfarch::remote {
namespace {

constexpr std::uint64_t kMiB = 1U << 20;

/// An archive of any size, in which each block repeats a byte that depends on the block's place.
class FakeServer {
 public:
  static std::string bytes_of(Range range) {
    std::string bytes;
    while (bytes.size() < range.size) {
      const std::uint64_t at = range.offset + bytes.size();
      bytes.append(std::min(range.end(), round_up(at + 1, kBlockSize)) - at, static_cast<char>(at / kBlockSize % 251));
    }
    return bytes;
  }

  PieceStore::Supplier supplier() {
    return {[this](Range range, const std::stop_token&) {
              ++requests;
              bytes += range.size;
              if (before_reply) before_reply(range);
              return bytes_of(range);
            },
            [](Range) { return false; }};
  }

  std::atomic<std::uint64_t> requests = 0;
  std::atomic<std::uint64_t> bytes = 0;
  std::function<void(Range)> before_reply;
};

bool reads(PieceStore& store, Range range) {
  std::string bytes(range.size, '?');
  store.read(range.offset, bytes);
  return bytes == FakeServer::bytes_of(range);
}

TEST(PieceStore, ThreadsGetTheRightBytesOrAnErrorWhilePiecesComeFailAndGo) {
  constexpr std::uint64_t kSize = 40 * kMiB + 77;
  FakeServer server;
  server.before_reply = [&](Range) {
    if (server.requests % 16 == 0) throw Error(ErrorKind::remote, "failed");
  };
  PieceStore store(kSize, 8 * kMiB, server.supplier());
  std::atomic<unsigned> successes = 0;
  std::vector<std::jthread> threads;
  for (unsigned seed = 0; seed < 4; ++seed) {
    threads.emplace_back([&, random = std::mt19937_64(seed)]() mutable {
      const auto any_range = [&] {
        const std::uint64_t offset = random() % kSize;
        return between(offset, std::min(kSize, offset + 1 + random() % (1U << random() % 21)));
      };
      for (int i = 0; i < 200; ++i) {
        store.fetch({static_cast<io::Need>(i % 4), {any_range(), Range{kSize - 1, UINT64_MAX}}, {any_range()}});
        try {
          EXPECT_TRUE(reads(store, any_range()));
          ++successes;
        } catch (const Error&) {
          continue;
        }
      }
    });
  }
  threads.clear();
  EXPECT_GT(successes, 400);
}

TEST(PieceStore, ASequentialReaderCausesFewRequestsAndFetchesEachByteOnce) {
  constexpr std::uint64_t kSize = 128 * kMiB;
  FakeServer server;
  PieceStore store(kSize, 64 * kMiB, server.supplier());
  for (std::uint64_t offset = 0; offset < kSize; offset += kMiB / 32) ASSERT_TRUE(reads(store, {offset, kMiB / 32}));
  EXPECT_EQ(server.bytes, kSize);
  EXPECT_LE(server.requests, kSize / kMaxRequestSize + 12);
}

TEST(PieceStore, NoReaderIsSentMuchMoreThanFourTimesWhatItUses) {
  constexpr std::uint64_t kReads = 300;
  for (const std::uint64_t size : {32 * kMiB, 100'000 * kMiB}) {
    for (const std::uint64_t length : {kBlockSize, kMiB / 16, kMiB / 2}) {
      for (const io::Need need : {io::Need::now, io::Need::walk}) {
        FakeServer server;
        std::mt19937_64 random(1);
        PieceStore store(size, 64 * kMiB, server.supplier());
        const std::uint64_t count = std::min(kReads, 16 * kMiB / length);
        for (std::uint64_t i = 0; i < count; ++i) {
          const Range range{round_down(random() % (size - length), kBlockSize), length};
          store.fetch({need, {range}, {{range.offset, kMiB}}});
          ASSERT_TRUE(reads(store, range));
        }
        // An archive that fits in memory is sent no byte twice.
        EXPECT_LE(server.bytes, std::min(size, 4 * count * length + 4 * kMiB)) << size << ' ' << length;
      }
    }
  }
}

TEST(PieceStore, ScatteredReadsOfMoreThanItKeepsFetchLittleBesideThemselves) {
  constexpr std::uint64_t kSize = 1000 * kMiB;
  constexpr std::uint64_t kReads = 4000;
  FakeServer server;
  std::mt19937_64 random(1);
  PieceStore store(kSize, 4 * kMiB, server.supplier());
  for (std::uint64_t i = 0; i < kReads; ++i)
    ASSERT_TRUE(reads(store, {round_down(random() % kSize, kBlockSize), kBlockSize}));
  EXPECT_LE(server.bytes, kReads * kBlockSize + 5 * kMiB);
}

TEST(PieceStore, AChildOfAForkFetchesWhatItsParentStillAwaits) {
  FakeServer server;
  std::promise<void> begun;
  std::promise<void> released;
  server.before_reply = [&, parent = ::getpid()](Range) {
    if (::getpid() != parent) return;
    begun.set_value();
    released.get_future().wait();
  };
  auto store = std::make_unique<PieceStore>(8 * kMiB, 8 * kMiB, server.supplier());
  store->fetch({io::Need::planned, {Range{kMiB, kMiB}}});
  begun.get_future().wait();
  const pid_t child = ::fork();
  if (child == 0) {
    ::alarm(60);
    const bool is_right = reads(*store, {kMiB + 5, 100});
    store.reset();
    ::_exit(is_right ? 0 : 1);
  }
  int status = -1;
  ::waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  released.set_value();
  EXPECT_TRUE(reads(*store, {kMiB + 5, 100}));
}

}  // namespace
}  // namespace vfarch::remote
