// The FUSE limit: a filesystem whose one file costs nothing to read. It runs the very loop of mount.vfarch, which
// polls.

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include <fuse_lowlevel.h>

#include "cli/options.h"
#include "cli/values.h"
#include "fusefs/serve.h"
#include "vfarch/tooling/machine.h"

namespace vfarch::bench {
namespace {

constexpr fuse_ino_t kFileInode = FUSE_ROOT_ID + 1;
constexpr double kForever = 1e9;

struct Zeros {
  off_t size;
  std::string name;
  std::vector<char> reply = std::vector<char>(1U << 20);  ///< As large as libfuse lets a request be.
};

const Zeros& zeros(fuse_req_t request) { return *static_cast<const Zeros*>(fuse_req_userdata(request)); }

struct stat attributes(fuse_req_t request, fuse_ino_t inode) {
  struct stat result {};
  result.st_ino = inode;
  result.st_nlink = 1;
  result.st_mode = inode == kFileInode ? S_IFREG | 0444 : S_IFDIR | 0555;
  result.st_size = inode == kFileInode ? zeros(request).size : 0;
  return result;
}

fuse_lowlevel_ops operations() {
  fuse_lowlevel_ops table{};
  table.init = [](void*, fuse_conn_info* connection) { connection->want &= ~FUSE_CAP_AUTO_INVAL_DATA; };
  table.lookup = [](fuse_req_t request, fuse_ino_t, const char* name) {
    const fuse_entry_param entry{.ino = name == zeros(request).name ? kFileInode : 0,
                                 .attr = attributes(request, kFileInode),
                                 .attr_timeout = kForever,
                                 .entry_timeout = kForever};
    fuse_reply_entry(request, &entry);
  };
  table.getattr = [](fuse_req_t request, fuse_ino_t inode, fuse_file_info*) {
    const struct stat result = attributes(request, inode);
    fuse_reply_attr(request, &result, kForever);
  };
  table.read = [](fuse_req_t request, fuse_ino_t, std::size_t size, off_t offset, fuse_file_info*) {
    const Zeros& file = zeros(request);
    if (size > file.reply.size()) {
      fuse_reply_err(request, EIO);
    } else {
      fuse_reply_buf(request, file.reply.data(), std::clamp<off_t>(file.size - offset, 0, static_cast<off_t>(size)));
    }
  };
  return table;
}

int run(cli::Arguments arguments) {
  const cli::Syntax syntax = {"bench_null_fs",
                              "SIZE DIR NAME",
                              "Mounts a file of SIZE zeros as DIR/NAME.",
                              {},
                              "bench_null_fs 200M /mnt/limit zeros"};
  const std::vector<std::string> operands = cli::parse(syntax, arguments);
  Zeros file{static_cast<off_t>(cli::parse_size(operands[0])), operands[2]};
  const fuse_lowlevel_ops table = operations();
  std::string read_only = "-oro";
  std::array words = {arguments[0], read_only.data()};
  fuse_args options = FUSE_ARGS_INIT(words.size(), words.data());
  fuse_session* session = fuse_session_new(&options, &table, sizeof table, &file);
  fuse_opt_free_args(&options);
  if (session == nullptr || fuse_session_mount(session, operands[1].c_str()) != 0) {
    throw std::runtime_error(operands[1] + ": cannot mount");
  }
  const bool served = fuse_set_signal_handlers(session) == 0 && fuse_daemonize(0) == 0 &&
                      fusefs::serve_requests(session, core_count() + 2, [] { return true; }) >= 0;
  fuse_session_unmount(session);
  fuse_session_destroy(session);
  return served ? cli::kSuccess : cli::kFailure;
}

}  // namespace
}  // namespace vfarch::bench

int main(int count, char** words) {
  return vfarch::cli::run_program("bench_null_fs", [&] { return vfarch::bench::run({words, words + count}); });
}
