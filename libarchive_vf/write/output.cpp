#include "write/output.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>

#include <fmt/format.h>

#include "io/scratch_file.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"
#include "write/file_output.h"
#include "write/pipe_output.h"
#include "write/signer.h"
#include "write/upload_output.h"

namespace vfarch::packing {
namespace {

[[noreturn]] void refuse_without_file(const std::string& path) {
  throw Error(ErrorKind::invalid_argument, path + ": what was written cannot be changed; write to a file");
}

}  // namespace

std::unique_ptr<Output> Output::create(const std::string& path, bool overwrite, Reading reading,
                                       std::span<const std::string> sources) {
  if (path == "-") return create_pipe(reading);
  return is_url(path) ? create_upload(path, overwrite, reading, sources) : create_file(path, overwrite, sources);
}

std::unique_ptr<Output> Output::create_unlocked(const std::string& path, Reading reading) {
  return is_url(path) ? create_upload(path, true, reading) : create_contested_file(path);
}

std::unique_ptr<Output> Output::append(const std::string& path, Reading reading) {
  return is_url(path) ? append_to_object(path, reading) : append_to_file(path);
}

bool Output::exists(const std::string& path) {
  return is_url(path) ? object_exists(path) : ::access(path.c_str(), F_OK) == 0 || errno != ENOENT;
}

void Output::patch(std::uint64_t /*offset*/, std::string_view /*bytes*/) { refuse_without_file(path_); }
void Output::checkpoint() { refuse_without_file(path_); }
void Output::cut(std::uint64_t /*size*/) { refuse_without_file(path_); }

std::unique_ptr<const read::ArchiveFile> Output::open_for_reading() const {
  return std::make_unique<const read::ArchiveFile>(signer_ ? signer_->guard(written()) : written());
}

void Output::require_readable(std::string_view user) const {
  if (is_readable()) return;
  throw Error(ErrorKind::io, fmt::format("{}: {} needs a temporary copy of the archive, and there is no room for it; "
                                         "set TMPDIR, or write to a file",
                                         path_, user));
}

io::Descriptor open_copy(std::string_view name, Reading reading) {
  io::Descriptor file = reading == Reading::all ? io::open_scratch_file() : io::Descriptor();
  if (!file) file = io::Descriptor(::memfd_create("vfpack", MFD_CLOEXEC));
  if (!file) io::fail(name, "make a temporary file");
  return file;
}

std::shared_ptr<const io::ByteSource> source_of(const io::Descriptor& file, const std::string& name) {
  io::Descriptor copy(::fcntl(file.get(), F_DUPFD_CLOEXEC, 0));
  if (!copy) io::fail(name, "open");
  return io::file_source(std::move(copy), name);
}

}  // namespace vfarch::packing
