#include "format/base/digest.h"

#include <gtest/gtest.h>

#include "support/samples.h"

namespace vfarch::format {
namespace {

std::uint64_t share_of(std::string_view bytes, std::uint64_t offset = 0) {
  Digest digest(offset);
  digest.add(bytes);
  return digest.share();
}

TEST(Digest, DoesNotDependOnHowBytesArrive) {
  const std::string head = test::random_bytes(5000, 1);
  const std::string tail = test::random_bytes(9000, 2);
  const std::string whole = head + std::string(20000, '\0') + tail;
  Digest pieces;
  pieces.add(head.substr(0, 7));
  pieces.add(head.substr(7));
  pieces.add_zeros(3);
  pieces.add_zeros(19997);
  pieces.add(tail);
  EXPECT_EQ(pieces.share(), share_of(whole));
  EXPECT_EQ(share_of(whole.substr(0, 8192)) + share_of(whole.substr(8192), 8192), share_of(whole));
}

TEST(Digest, SeesSwappedBlocksAndTrailingZeros) {
  const std::string a = test::random_bytes(Digest::kBlockSize, 1);
  const std::string b = test::random_bytes(Digest::kBlockSize, 2);
  EXPECT_NE(share_of(a + b), share_of(b + a));
  EXPECT_NE(Digest::of_file(0, 1), Digest::of_file(0, 2));
}

}  // namespace
}  // namespace vfarch::format
