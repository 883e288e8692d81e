#include "end_to_end/shell.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include <fmt/format.h>

#include "support/samples.h"

namespace vfarch::test {
namespace {

/// The environment may name those of another build, such as one with sanitizers.
const char* programs() {
  const char* const chosen = std::getenv("VFARCH_PROGRAMS");
  return chosen != nullptr ? chosen : VFARCH_PROGRAMS;
}

}  // namespace

std::ostream& operator<<(std::ostream& stream, const Outcome& outcome) {
  constexpr std::size_t kShown = 3000;
  return stream << "status " << outcome.status << "\nstdout: " << outcome.out.substr(0, kShown)
                << "\nstderr: " << outcome.err.substr(0, kShown);
}

bool is_root() { return geteuid() == 0; }

// Root needs the right to mount, which a container may withhold. Other users get it from fusermount3.
bool can_mount() {
  static const bool can =
      std::system(is_root() ? "(: <>/dev/fuse && unshare -m true) 2>/dev/null"
                            : "(: <>/dev/fuse && test -u \"$(command -v fusermount3)\") 2>/dev/null") == 0;
  if (const char* ci = std::getenv("CI"); !can && ci != nullptr && std::string_view(ci) == "true") {
    ADD_FAILURE() << "CI=true, and this user cannot mount with FUSE here";
  }
  return can;
}

void ShellTest::TearDown() {
  // rm copes with paths of any length.
  run(R"(set +e
         findmnt -ln -o TARGET | grep -F "$PWD/" | tac | while read -r point; do
           umount -l "$point" || fusermount3 -uz "$point"
         done
         chmod -R u+rwx .
         rm -rf --one-file-system ./*)");
}

Outcome ShellTest::run(const std::string& script) const {
  write_file(scratch_ / "script", script);
  const std::string command = fmt::format(
      "cd '{0}' && umask 022 && unset SOURCE_DATE_EPOCH && PATH='{2}':$PATH LC_ALL=C TZ=UTC TERM=xterm "
      "BUILD='{2}/..' SOURCE='{3}' "
      "timeout -k 5 240 bash -eo pipefail '{1}/script' </dev/null >'{1}/out' 2>'{1}/err'",
      work_.path(), scratch_.path(), programs(), VFARCH_SOURCE);
  const int status = std::system(command.c_str());
  return {WEXITSTATUS(status), read_file(scratch_ / "out"), read_file(scratch_ / "err")};
}

std::string ShellTest::sh(const std::string& script) const {
  const Outcome outcome = run(script);
  if (outcome.status != 0) throw std::runtime_error(script + "\n" + testing::PrintToString(outcome));
  return outcome.out;
}

Outcome ShellTest::run_unprivileged(const std::string& script) const {
  if (!is_root()) return run(script);
  // The build may lie where that user cannot reach.
  write_file(scratch_ / "unprivileged", script);
  return run(fmt::format(R"(cp -n '{1}'/{{vfpack,vfarch,mount.vfarch}} '{0}' || true
                            chmod -R a+rX '{0}'; chmod 777 .
                            PATH='{0}':/usr/bin:/bin setpriv --reuid=65534 --regid=65534 --clear-groups \
                              bash -eo pipefail '{0}/unprivileged')",
                         scratch_.path(), programs()));
}

void ShellTest::expect_refusal(const std::string& script, int status, const std::string& words) const {
  const Outcome outcome = run(script);
  EXPECT_EQ(outcome.status, status) << script << "\n" << outcome;
  EXPECT_THAT(outcome.err, testing::HasSubstr(words)) << script;
  EXPECT_EQ(std::ranges::count(outcome.err, '\n'), 1) << script << "\n" << outcome;
}

void ShellTest::mount(const std::string& archive, const std::string& directory, const std::string& options) const {
  sh(fmt::format("mkdir -p '{1}'; mount.vfarch '{0}' '{1}' -o '{2}'", archive, directory, options));
}

std::string ShellTest::query_json(const std::string& script, const std::string& expression) const {
  write_file(scratch_ / "json", sh(script));
  write_file(scratch_ / "query.py",
             "import base64, json, sys\nj = json.load(open(sys.argv[1], encoding='utf-8'))\n"
             "print(" +
                 expression + ", end='')\n");
  return sh(fmt::format("python3 '{0}/query.py' '{0}/json'", scratch_.path()));
}

void ShellTest::make_small_tree() const {
  write("tree/a.txt", prose(50'000, 1));
  write("tree/dir/b.log", log_lines(80'000, 2));
  sh("touch tree/dir/empty; ln -s a.txt tree/link");
}

void ShellTest::damage(std::string_view name, std::size_t offset) const {
  std::string bytes = read_file(path(name));
  bytes.at(offset) ^= 0x55;
  write(name, bytes);
}

}  // namespace vfarch::test
