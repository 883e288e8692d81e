#pragma once

#include <ostream>
#include <string>
#include <string_view>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/files.h"

namespace vfarch::test {

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

std::ostream& operator<<(std::ostream& stream, const Outcome& outcome);

/// Runs bash commands in a fresh directory, with the built programs on the PATH, and the project's directories in
/// $SOURCE and $BUILD. At the end it unmounts whatever is mounted below that directory.
class ShellTest : public testing::Test {
 protected:
  void TearDown() override;

  /// The first failing command, in a pipe too, ends the script. So does a time limit.
  Outcome run(const std::string& script) const;

  /// Returns standard output. If the script fails, so does the test, at once.
  std::string sh(const std::string& script) const;

  /// As run(), for a user without privileges: nobody, if the tests run as root. The directory is open to that user.
  Outcome run_unprivileged(const std::string& script) const;

  /// Expects this status, and one line on standard error that holds `words`.
  void expect_refusal(const std::string& script, int status, const std::string& words) const;

  /// Mounts on `directory`, which it makes.
  void mount(const std::string& archive, const std::string& directory, const std::string& options = "ro") const;

  /// The value of a Python expression over `j`, the JSON that the script prints. The script must succeed.
  std::string query_json(const std::string& script, const std::string& expression) const;

  std::string path(std::string_view name) const { return work_ / name; }
  void write(std::string_view name, std::string_view bytes) const { write_file(path(name), bytes); }

  /// Makes the directory "tree": a.txt, dir/b.log, dir/empty, and "link" to a.txt.
  void make_small_tree() const;

  /// Changes one byte of a file.
  void damage(std::string_view name, std::size_t offset) const;

 private:
  TempDir work_;
  TempDir scratch_;
};

bool is_root();
bool can_mount();

}  // namespace vfarch::test

#define SKIP_WITHOUT_FUSE() \
  if (!vfarch::test::can_mount()) GTEST_SKIP() << "this user cannot mount with FUSE here"

#define SKIP_UNLESS_ROOT() \
  if (!vfarch::test::is_root()) GTEST_SKIP() << "only root can set this up"

/// For a test that mounts a tmpfs, or hides a file, in a mount namespace of its own.
#define SKIP_WITHOUT_NAMESPACES() \
  if (run("unshare -m true").status != 0) GTEST_SKIP() << "this user cannot make a mount namespace here"

/// For a test of what is released.
#define SKIP_WITH_SANITIZERS()                                                           \
  if (run(R"(grep -q '^VFARCH_SANITIZE:STRING=.' "$BUILD/CMakeCache.txt")").status == 0) \
  GTEST_SKIP() << "a build with sanitizers is not for installing"
