#include "format/call_filter.h"

#include <random>

#include <gtest/gtest.h>

namespace vfarch::format {
namespace {

using namespace std::string_literals;

TEST(CallFilter, MakesCallsOfOneFunctionEqual) {
  std::string code = "\xe8\x20\0\0\0"s + "\x90\x90\x90" + "\xe8\x18\0\0\0"s;
  apply_call_filter(code, 0x1000);
  EXPECT_EQ(code, "\xe8\x21\x10\0\0"s + "\x90\x90\x90" + "\xe8\x21\x10\0\0"s);
}

TEST(CallFilter, IsUndoneFromEveryPlaceWhereItRestarts) {
  std::mt19937 random(1);
  std::string original(3 * kCallFilterBlock + 100, '\0');
  for (char& byte : original) byte = "\xe8\0\0\xff\xff\x07\xf8x"[random() % 8];
  std::string filtered = original;
  const std::uint64_t content_offset = 0x123456789a;
  apply_call_filter(filtered, content_offset);
  ASSERT_NE(filtered, original);
  for (std::uint32_t start = 0; start < filtered.size(); start += 1 + start % 2) {
    const bool restarts = start % kCallFilterBlock == 0 ||
                          (start >= kCallOperandSize &&
                           call_filter_restarts_after(filtered.substr(start - kCallOperandSize, kCallOperandSize)));
    if (!restarts) continue;
    std::string part = filtered.substr(start, 300 + kCallOperandSize);
    undo_call_filter(part, content_offset, start);
    ASSERT_EQ(part.substr(0, 300), original.substr(start, 300)) << start;
  }
}

}  // namespace
}  // namespace vfarch::format
