#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include <gtest/gtest.h>

#include "keys/archive_key.h"
#include "keys/scratch_file.h"
#include "write/spill/spill_pool.h"

namespace vfarch::packing {
namespace {

std::string bytes_of_nameless_files() {
  std::string all;
  for (const auto& link : std::filesystem::directory_iterator("/proc/self/fd")) {
    std::error_code gone;
    if (!std::filesystem::read_symlink(link, gone).string().ends_with("(deleted)") || !link.is_regular_file()) continue;
    std::ifstream file(link.path());
    all.append(std::istreambuf_iterator<char>(file), {});
  }
  return all;
}

TEST(SealedSpill, PagesComeBackButAreNeverOnDiskPlainOrTwiceUnderOneStream) {
  keys::Access::make();
  SpillPool pool(1);
  std::vector<SpillPool::PageId> pages(600);
  for (SpillPool::PageId& page : pages) page = pool.add();
  const auto name_of = [](SpillPool::PageId page) { return "a secret name " + std::to_string(page); };
  std::vector<std::string> on_disk;
  for (int round = 0; round < 2; ++round) {
    for (const SpillPool::PageId page : pages) name_of(page).copy(pool.write(page), SpillPool::kPageSize);
    for (const SpillPool::PageId page : pages) ASSERT_EQ(pool.read(page), name_of(page));
    on_disk.push_back(bytes_of_nameless_files());
    ASSERT_GT(on_disk.back().size(), 300 * SpillPool::kPageSize);
    EXPECT_EQ(on_disk.back().find("a secret name"), std::string::npos);
  }
  EXPECT_EQ(on_disk[1].find(on_disk[0].substr(on_disk[0].size() - 32)), std::string::npos);
}

TEST(SealedSpill, AScratchFileGivesAnyRangeAndItsHoles) {
  keys::Access::make();
  keys::ScratchFile file("a test's file");
  std::string expected;
  for (std::size_t size = 1; size < 150; size += 37) {
    file.add_hole({expected.size(), size});
    expected.append(size, '\0');
    file.write_at(expected.size(), std::string(size, 'x'));
    expected.append(size, 'x');
  }
  ASSERT_LT(file.plain_descriptor(), 0);
  for (std::size_t offset = 0; offset < expected.size(); offset += 7) {
    std::string bytes(100, '?');
    bytes.resize(file.read_at(offset, bytes));
    ASSERT_EQ(bytes, expected.substr(offset, 100));
  }
}

}  // namespace
}  // namespace vfarch::packing
