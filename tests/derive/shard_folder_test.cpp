#include "derive/shards/shard_folder.h"

#include <filesystem>

#include <gmock/gmock.h>

#include "support/archives.h"

namespace vfarch::packing {
namespace {

TEST(ShardFolder, OnlyAShardThatIsMissingOrDamagedCountsAsAbsent) {
  const test::TempDir dir;
  const std::string whole = test::read_file(test::pack_files(dir, {{"a", "text"}}, {}, "whole.vfa"));
  test::write_file(dir / "cut.vfa", whole.substr(0, whole.size() / 2));
  std::filesystem::create_symlink("loop.vfa", dir / "loop.vfa");
  const ShardFolder folder(dir / "", {});
  EXPECT_TRUE(folder.find("whole"));
  EXPECT_FALSE(folder.find("missing"));
  EXPECT_FALSE(folder.find("cut"));
  EXPECT_THAT([&] { folder.find("loop"); }, test::FailsWith(ErrorKind::io, "loop.vfa"));
}

}  // namespace
}  // namespace vfarch::packing
