// Reading files.

#include <algorithm>

#include "c/boundary.h"
#include "io/parallel.h"
#include "vfarch/search.h"

namespace vfarch::c {
namespace {

/// Starting a thread costs about as much as this many small reads, or one read of this many bytes.
constexpr std::uint64_t kReadsPerThread = 16;
constexpr std::uint64_t kBytesPerThread = 256U << 10;

unsigned threads_for(std::span<const vfarch_request> requests, unsigned requested) {
  unsigned parallel_reads = 0;
  std::uint64_t worth = requests.size() / kReadsPerThread;
  for (const vfarch_request& request : requests) {
    parallel_reads = std::max(parallel_reads, not_null(request.file, "a request's file")->parallel_reads);
    worth += std::min(request.size, request.file->file.size()) >= kBytesPerThread ? 1 : 0;
  }
  if (parallel_reads != 0) return requested != 0 ? requested : parallel_reads;
  return static_cast<unsigned>(std::clamp<std::uint64_t>(worth, 1, io::thread_count(requested)));
}

}  // namespace
}  // namespace vfarch::c

using namespace vfarch;
using namespace vfarch::c;

int32_t vfarch_open_file(const vfarch_archive* archive, const char* path, vfarch_file** file) {
  return guarded([&] {
    *not_null(file, "file") = nullptr;
    const Archive& tree = not_null(archive, "archive")->archive;
    *file = new_file(tree, tree.open_file(not_null(path, "path")));
    return VFARCH_OK;
  });
}

void vfarch_close_file(vfarch_file* file) { delete file; }

int64_t vfarch_file_size(const vfarch_file* file) {
  return guarded([&] { return static_cast<std::int64_t>(not_null(file, "file")->file.size()); });
}

int64_t vfarch_read(const vfarch_file* file, uint64_t offset, void* buffer, uint64_t size) {
  return guarded([&] {
    const std::span<char> bytes = buffer_of(buffer, size);
    return static_cast<std::int64_t>(not_null(file, "file")->file.read(offset, bytes));
  });
}

int64_t vfarch_read_file(const vfarch_archive* archive, const char* path, void* buffer, uint64_t size) {
  return guarded([&] {
    const std::span<char> bytes = buffer_of(buffer, size);
    const File file = not_null(archive, "archive")->archive.open_file(not_null(path, "path"));
    if (file.size() <= size) file.read(0, bytes);
    return static_cast<std::int64_t>(file.size());
  });
}

int32_t vfarch_read_many(vfarch_request* requests, uint64_t count, uint32_t threads) {
  return guarded([&] {
    if (count != 0) not_null(requests, "requests");
    io::parallel_for(count, threads_for({requests, count}, threads), [&](std::size_t i) {
      vfarch_request& request = requests[i];
      request.size = request.file->file.read(request.offset, buffer_of(request.buffer, request.size));
    });
    return VFARCH_OK;
  });
}

int64_t vfarch_line_offset(const vfarch_archive* archive, const char* path, uint64_t number) {
  return guarded([&]() -> std::int64_t {
    if (number == 0) throw Error(ErrorKind::invalid_argument, "lines count from 1");
    const std::uint64_t size = not_null(archive, "archive")->archive.open_file(not_null(path, "path")).size();
    if (number == 1) return 0;
    const std::optional<std::uint64_t> newline = select_byte(archive->archive, path, '\n', number - 1);
    return static_cast<std::int64_t>(newline ? *newline + 1 : size);
  });
}
