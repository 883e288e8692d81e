#include <fcntl.h>

#include "io/file.h"
#include "pack/plan/pack_plan.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/inspect.h"

namespace vfarch::packing {
namespace {

TEST(Pack, GivesTheSameBytesOnAnyNumberOfThreads) {
  const test::TempDir dir;
  const std::string log = test::log_lines(4500000, 1);
  const test::Files files{{"a.log", log},
                          {"b", test::random_bytes(9 << 20, 2) + log.substr(5000, 90000)},
                          {"c.txt", test::prose(300000, 3)}};
  const std::string one = test::pack_files(dir, files, {.level = 2, .threads = 1});
  pack(PathsInput{{dir / "source"}}, dir / "four.vfa", {.level = 2, .threads = 4});
  EXPECT_TRUE(test::read_file(one) == test::read_file(dir / "four.vfa"));
  EXPECT_TRUE(test::read_files(Archive::open(one)) == files);
}

TEST(Pack, AStreamGetsANewDictionaryWhenItDrifts) {
  const test::TempDir dir;
  const auto dictionaries_for = [&](const std::string& text) {
    test::write_file(dir / "stream", text);
    const io::Descriptor input(::open((dir / "stream").c_str(), O_RDONLY));
    pack(StreamInput{input.get(), "log"}, dir / "stream.vfa", {.level = 1, .overwrite = true});
    const Archive archive = Archive::open(dir / "stream.vfa");
    EXPECT_TRUE(test::read_files(archive).at("log") == text);
    return space_usage(archive).dictionary_count;
  };
  const std::string log = test::log_lines(20 << 20, 1);
  EXPECT_EQ(dictionaries_for(log), 1U);
  EXPECT_EQ(dictionaries_for(log + test::prose(2 << 20, 2)), 2U);
}

TEST(PackPlan, AMemoryCapTradesThreadsThenRatioThenRefuses) {
  const auto plan = [](std::uint64_t mebibytes, unsigned threads) {
    return make_plan({.threads = threads, .memory = mebibytes << 20}, 1000, false);
  };
  const PackPlan free = plan(0, 64);
  EXPECT_LT(plan(1024, 64).threads, free.threads);
  EXPECT_EQ(plan(1024, 64).sample_size, free.sample_size);
  EXPECT_LT(plan(64, 64).sample_size, free.sample_size);
  EXPECT_EQ(plan(64, 64).sample_size, plan(64, 1).sample_size);
  EXPECT_THAT([&] { plan(16, 1); }, test::FailsWith(ErrorKind::refused, "needs at least"));
}

}  // namespace
}  // namespace vfarch::packing
