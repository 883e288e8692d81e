// What takes minutes against a server, with attempts that only say how long they took.

#include "remote/http/retrier.h"

#include <cstdlib>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "remote/http/transfer.h"

namespace vfarch::remote {
namespace {

using namespace std::chrono_literals;

Retrier with_patience(const char* seconds) {
  ::setenv("VFARCH_RETRY_TIME", seconds, 1);
  struct Restorer {
    ~Restorer() { ::unsetenv("VFARCH_RETRY_TIME"); }
  } restorer;
  return {};
}

TEST(Retrier, TheThirdAttemptWaitsForAFirstByteWithAllItsPatience) {
  std::vector<Clock::duration> stalls;
  const Reply reply = with_patience("30").run({}, {}, [&](const Request& request) {
    stalls.push_back(request.stall);
    return request.stall < 25s ? Reply{.failure = Failure::stalled} : Reply{.status = 206};
  });
  EXPECT_TRUE(reply.is(206));
  EXPECT_EQ(stalls, (std::vector<Clock::duration>{2s, 4s, 30s}));
}

TEST(Retrier, TheTimeThatASlowPartTakesIsNoWaiting) {
  unsigned attempts = 0;
  const Reply reply = with_patience("1").run({}, {}, [&](const Request&) {
    if (++attempts == 3) return Reply{.status = 200};
    if (attempts == 2) std::this_thread::sleep_for(1100ms);
    return Reply{.failure = Failure::interrupted, .busy_time = 60s};
  });
  EXPECT_TRUE(reply.is(200));
}

TEST(Reply, RetryAfterIsSecondsOrADate) {
  const auto after = [](const char* text) {
    return Reply{.headers = {{"retry-after", text}, {"date", "Wed, 21 Oct 2015 07:28:00 GMT"}}}.retry_after();
  };
  EXPECT_EQ(after("7"), 7s);
  EXPECT_EQ(after("Wed, 21 Oct 2015 07:28:09 GMT"), 9s);
  EXPECT_EQ(after("Wed, 21 Oct 2015 07:27:00 GMT"), 0s);
  EXPECT_EQ(after("soon"), 0s);
}

TEST(Transfer, ASpaceIsHeadwayOnlyWhereItIsExpected) {
  for (const std::size_t least : {1U, 1024U}) {
    const Request request{.address = {.scheme = "http", .host = "127.0.0.1"}, .least_headway = least};
    Transfer transfer(request);
    const Clock::time_point before = transfer.deadline();
    std::this_thread::sleep_for(1ms);
    transfer.add_body(" ");
    EXPECT_EQ(transfer.deadline() > before, least == 1);
  }
}

}  // namespace
}  // namespace vfarch::remote
