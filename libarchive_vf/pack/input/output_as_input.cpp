#include "pack/input/output_as_input.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include <fmt/format.h>

#include "format/container/container.h"
#include "io/file.h"
#include "tree/disk_entry.h"

namespace vfarch::packing {
namespace {

bool starts_as_archive(const std::string& path) {
  const std::string header = format::encode_header();
  std::string start(header.size(), '\0');
  const io::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  return file && io::read_at(file.get(), 0, start, path) == start.size() && start == header;
}

}  // namespace

void refuse_output_as_input(const PackInput& input, const std::string& output, const std::string& dictionary) {
  const bool is_standard_output = output == "-";
  const auto written = is_standard_output ? tree::regular_file_at(STDOUT_FILENO) : tree::regular_file_at(output);
  if (!written) return;
  const auto check = [&](const auto& path_or_descriptor, std::string_view role) {
    if (tree::regular_file_at(path_or_descriptor) != written) return;
    const std::string advice = !is_standard_output && starts_as_archive(output)
                                   ? fmt::format("to pack an archive again in place, use -f --from-archive {}", output)
                                   : "name another output";
    throw Error(ErrorKind::refused, fmt::format("{}: is both the output and {}, which would be lost; {}",
                                                is_standard_output ? "standard output" : output, role, advice));
  };
  if (const auto* sources = std::get_if<PathsInput>(&input); sources != nullptr && sources->paths.size() == 1) {
    check(sources->paths[0], "the only source");
  } else if (const auto* tar = std::get_if<TarInput>(&input)) {
    tar->path == "-" || tar->descriptor >= 0 ? check(std::max(tar->descriptor, STDIN_FILENO), "the tar")
                                             : check(tar->path, "the tar");
  } else if (const auto* stream = std::get_if<StreamInput>(&input); stream != nullptr && stream->command.empty()) {
    check(stream->descriptor, "the stream");
  } else if (const auto* archive = std::get_if<ArchiveInput>(&input); archive != nullptr && is_standard_output) {
    check(archive->path, "the archive to read");
  }
  if (!dictionary.empty()) check(dictionary, "the dictionary");
}

}  // namespace vfarch::packing
