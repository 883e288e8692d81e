#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <random>
#include <thread>

#include <fmt/format.h>

#include "end_to_end/shell.h"
#include "io/file.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using Clock = std::chrono::steady_clock;

constexpr unsigned kReaders = 32;
constexpr std::uint64_t kSmallestCache = 4U << 20;

/// Beside the cache, for the request that it serves.
constexpr std::uint64_t kForEachThread = 2U << 20;

struct Original {
  std::string path;
  std::string bytes;
};

class Soak : public ShellTest {
 protected:
  /// A few large files of each kind, and then many small ones. All of it is many times the cache.
  static constexpr std::size_t kLargeFiles = 5;

  void SetUp() override {
    SKIP_WITHOUT_FUSE();
    const std::string text = prose(16U << 20, 1);
    files_ = {{"text", text},
              {"log", log_lines(16U << 20, 2)},
              {"code", machine_code(8U << 20, 3)},
              {"noise", random_bytes(4U << 20, 4)},
              {"repeats", text.substr(1U << 20, 1U << 20) + std::string(1U << 20, 'x') + text.substr(0, 1U << 20)}};
    const std::string small = prose(3U << 20, 5);
    for (std::size_t i = 0; i < 3000; ++i) {
      files_.push_back({fmt::format("{}/{}", i % 30, i), small.substr(i * 1000, 1 + i % 1000)});
    }
    for (const Original& file : files_) write("tree/" + file.path, file.bytes);
    sh("vfpack -1 tree -o a.vfa");
  }

  /// Some readers go through files and some jump about. Returns what went wrong, if anything.
  std::string read_until(Clock::time_point end, unsigned seed) {
    std::mt19937_64 random(seed);
    std::string buffer;
    do {
      const Original& original = files_[random() % (seed % 4 == 0 ? files_.size() : kLargeFiles)];
      const io::Descriptor file(open(path("mnt/" + original.path).c_str(), O_RDONLY | O_CLOEXEC));
      if (!file) return original.path + " does not open";
      std::size_t offset = random() % original.bytes.size();
      buffer.resize(1 + random() % (std::size_t{64} << random() % 13));
      const std::size_t steps = seed % 4 == 1 ? 20 : 1;
      // Or the kernel's cache would soon answer everything.
      posix_fadvise(file.get(), 0, 0, POSIX_FADV_DONTNEED);
      for (std::size_t step = 0; step < steps && offset < original.bytes.size(); ++step, offset += buffer.size()) {
        const std::string_view expected = std::string_view(original.bytes).substr(offset, buffer.size());
        const ssize_t size = pread(file.get(), buffer.data(), buffer.size(), static_cast<off_t>(offset));
        if (size != std::ssize(expected) || !buffer.starts_with(expected)) {
          return fmt::format("{} is wrong in the {} bytes at {}", original.path, expected.size(), offset);
        }
        bytes_read_ += expected.size();
      }
    } while (Clock::now() < end);
    return "";
  }

  /// A figure of the daemon's from a file in /proc.
  std::uint64_t figure(const std::string& file, const std::string& name) const {
    return std::stoull(sh(fmt::format("sed -n 's/^{}://p' /proc/$(cat pid)/{}", name, file)));
  }

  std::vector<Original> files_;
  std::atomic<std::uint64_t> bytes_read_ = 0;
};

// VFARCH_SOAK_SECONDS makes it longer.
TEST_F(Soak, ManyReadersGetTheRightBytesFromTheSmallestCache) {
  sh(R"(mkdir mnt
        { mount.vfarch a.vfa mnt -o foreground,cache_size=1 & echo $! >pid; set +e; wait $!; echo $? >status; } &>log &
        until mountpoint -q mnt && [[ -s pid ]]; do [[ ! -e status ]]; sleep 0.01; done)");
  const std::uint64_t idle = figure("status", "VmRSS") << 10;

  const char* const seconds = std::getenv("VFARCH_SOAK_SECONDS");
  const Clock::time_point end = Clock::now() + std::chrono::seconds(seconds != nullptr ? std::stoi(seconds) : 2);
  std::vector<std::string> faults(kReaders);
  {
    std::vector<std::jthread> readers;
    readers.reserve(kReaders);
    for (unsigned i = 0; i < kReaders; ++i) readers.emplace_back([&, i] { faults[i] = read_until(end, i); });
  }
  EXPECT_THAT(faults, testing::Each(""));

  const std::uint64_t growth = (figure("status", "VmHWM") << 10) - idle;
  const std::uint64_t served = figure("io", "wchar");
  std::cout << fmt::format("{} MB read, {} MB served; the daemon grew by {} KiB\n", bytes_read_ / 1'000'000,
                           served / 1'000'000, growth >> 10);
  EXPECT_GT(served, bytes_read_ / 2) << "the kernel's cache did the work";
  EXPECT_LE(growth, kSmallestCache + kForEachThread * figure("status", "Threads"));
  EXPECT_EQ(sh("umount mnt || fusermount3 -u mnt; until [[ -s status ]]; do sleep 0.01; done; cat status log"), "0\n");
}

}  // namespace
}  // namespace vfarch::test
