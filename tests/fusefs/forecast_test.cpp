#include "fusefs/forecast.h"

#include <gtest/gtest.h>

#include "fusefs/generation_tree.h"
#include "support/archives.h"
#include "support/samples.h"

namespace vfarch::test {
namespace {

using fusefs::Forecast;

TEST(Forecast, DecodesTheNextDirectoriesUntilTheShelfIsFull) {
  const TempDir work;
  const auto content = [](int number) { return prose(300'000, number); };
  const auto name = [](int number) { return "d" + std::to_string(10 + number) + "/below/file"; };
  Files files;
  for (int number = 0; number < 12; ++number) files[name(number)] = content(number);
  const Archive archive = Archive::open(pack_files(work, files));
  fusefs::GenerationTree tree(archive);
  Forecast forecast(tree);
  const auto enter = [&](const std::string& directory) {
    forecast.note_entry(archive.resolve(directory).inode);
    while (forecast.advance()) continue;
  };
  const auto take = [&](int number) { return forecast.take(archive.resolve(name(number)).inode); };

  EXPECT_FALSE(forecast.advance());
  enter("");
  EXPECT_EQ(take(0), content(0).substr(0, fusefs::kMaxStored));
  EXPECT_EQ(take(0), std::nullopt);
  EXPECT_EQ(take(10), std::nullopt);

  // The walk skips some directories, and the forecast follows it.
  enter("d19");
  EXPECT_EQ(take(1), std::nullopt);
  EXPECT_EQ(take(10), content(10).substr(0, fusefs::kMaxStored));
}

}  // namespace
}  // namespace vfarch::test
