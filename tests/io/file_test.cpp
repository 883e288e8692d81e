#include "io/file.h"

#include <unistd.h>

#include <gtest/gtest.h>

#include "support/files.h"
#include "vfarch/pack.h"

namespace vfarch::io {
namespace {

TEST(Descriptor, WhatAHostPrintsToAClosedStandardErrorDoesNotReachTheArchive) {
  const test::TempDir work;
  test::write_file(work / "tree/file", "text");
  pack(PathsInput{{work / "tree"}}, work / "a.vfa");
  const Descriptor saved(::dup(STDERR_FILENO));
  ::close(STDERR_FILENO);
  std::vector<ssize_t> printed;
  const auto print = [&](const PackProgress&) { printed.push_back(::write(STDERR_FILENO, "progress", 8)); };
  EXPECT_NO_THROW(pack(PathsInput{{work / "tree"}}, work / "a.vfa", {.append = true, .progress = print}));
  ::dup2(saved.get(), STDERR_FILENO);
  EXPECT_EQ(printed.at(0), -1);
  EXPECT_EQ(Archive::open(work / "a.vfa").generation().number, 2U);
}

}  // namespace
}  // namespace vfarch::io
