#include "write/pipe_output.h"

#include <unistd.h>

#include <cerrno>
#include <optional>

namespace vfarch::packing {
namespace {

class PipeOutput final : public Output {
 public:
  explicit PipeOutput(Reading reading)
      : Output("standard output"), copy_(open_copy(path(), reading)), is_copying_(reading == Reading::all) {}

  std::shared_ptr<const io::ByteSource> written() const override { return source_of(copy_, path()); }
  bool is_readable() const override { return is_copying_; }
  bool is_pipe() const override { return true; }
  void stop_copying() override { is_copying_ &= keeps_copying_; }
  void keep_copying() override { keeps_copying_ = true; }
  bool is(tree::FileIdentity identity) const override { return identity == identity_; }

 private:
  void put(std::string_view bytes) override {
    io::write(STDOUT_FILENO, bytes, path());
    try {
      if (is_copying_) io::write_at(copy_.get(), size(), bytes, path());
    } catch (const Error&) {
      is_copying_ = false;
    }
  }

  void finish(const Progress& /*progress*/) override {
    if (::fsync(STDOUT_FILENO) != 0 && (errno == EIO || errno == ENOSPC || errno == EDQUOT)) io::fail(path(), "sync");
  }

  const std::optional<tree::FileIdentity> identity_ = tree::regular_file_at(STDOUT_FILENO);
  io::Descriptor copy_;
  bool is_copying_;  ///< While this holds, the copy has all size() bytes.
  bool keeps_copying_ = false;
};

}  // namespace

std::unique_ptr<Output> create_pipe(Reading reading) { return std::make_unique<PipeOutput>(reading); }

}  // namespace vfarch::packing
