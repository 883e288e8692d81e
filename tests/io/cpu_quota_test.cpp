#include "io/cpu_quota.h"

#include <gtest/gtest.h>

#include "support/files.h"

namespace vfarch::io {
namespace {

class CpuQuota : public testing::Test {
 protected:
  void write(std::string_view name, std::string_view text) const { test::write_file(mounts_ / name, text); }
  unsigned cores(std::string_view membership) const { return cpu_quota(membership, mounts_.path()).value_or(0); }

 private:
  test::TempDir mounts_;
};

TEST_F(CpuQuota, Version2IsRoundedUpAndTheTightestAncestorCounts) {
  write("a/cpu.max", "250000 100000\n");
  write("a/b/cpu.max", "max 100000\n");
  write("a/b/c/cpu.max", "400000 50000\n");
  write("a/small/cpu.max", "1000 100000\n");
  EXPECT_EQ(cores("0::/a/b/c\n"), 3U);
  EXPECT_EQ(cores("0::/a/small\n"), 1U);
  EXPECT_EQ(cores("0::/\n"), 0U);
}

TEST_F(CpuQuota, Version1IsFoundByItsController) {
  write("cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  write("cpu,cpuacct/job/cpu.cfs_quota_us", "200000\n");
  write("cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cores("5:cpuset:/other\n4:cpu,cpuacct:/job\n0::/\n"), 2U);
  EXPECT_EQ(cores("5:cpuset:/job\n4:cpu,cpuacct:/\n0::/job\n"), 0U);
}

TEST_F(CpuQuota, AContainerSeesOnlyTheEndOfItsPath) {
  write("cpu/cpu.cfs_quota_us", "400000\n");
  write("cpu/cpu.cfs_period_us", "100000\n");
  write("cpu/inner/cpu.cfs_quota_us", "150000\n");
  write("cpu/inner/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(cores("1:cpu:/docker/0123\n"), 4U);
  EXPECT_EQ(cores("1:cpu:/docker/0123/inner\n"), 2U);
}

TEST_F(CpuQuota, NonsenseIsNoQuota) {
  for (const char* text : {"", "5", "5 0", "x y", "-3 100"}) {
    write("cpu.max", text);
    EXPECT_EQ(cores("0::/\n"), 0U) << text;
  }
  for (const char* membership : {"", "\n", "0:", "cpu"}) EXPECT_EQ(cores(membership), 0U) << membership;
}

}  // namespace
}  // namespace vfarch::io
