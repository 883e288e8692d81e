#include "pack/input/decompressed_file.h"

#include <algorithm>
#include <utility>

namespace vfarch::packing {
namespace {

/// Samples for the dictionary are taken from this much of a file.
constexpr std::uint64_t kSampledBytes = 16U << 20;

}  // namespace

DecompressedFile::DecompressedFile(std::unique_ptr<InputFile> file, const std::string& name, std::uint64_t size,
                                   const decompress::Options& options, WarningHandler on_fault)
    : file_(std::move(file)),
      size_(size),
      on_fault_(std::move(on_fault)),
      stream_(decompress::open(io::stream_from([this](std::span<char> buffer) { return read_compressed(buffer); }),
                               name, options)) {}

std::size_t DecompressedFile::read_compressed(std::span<char> buffer) {
  if (zeros_ == 0 && after_hole_.empty()) {
    const Portion piece = file_->next(buffer);
    compressed_bytes_ += piece.hole + piece.data;
    has_ended_ = piece.hole + piece.data == 0;
    if (piece.hole == 0) return piece.data;
    zeros_ = piece.hole;
    after_hole_.assign(buffer.data(), piece.data);
  }
  if (zeros_ == 0) return std::exchange(after_hole_, {}).copy(buffer.data(), buffer.size());
  const std::size_t size = std::min<std::uint64_t>(zeros_, buffer.size());
  std::fill_n(buffer.data(), size, '\0');
  zeros_ -= size;
  return size;
}

void DecompressedFile::attempt(const std::function<void()>& step) {
  try {
    if (!fault_) step();
  } catch (const Error& error) {
    fault_ = error.what();
  }
}

std::string_view DecompressedFile::peek(std::uint64_t offset, std::span<char> buffer) {
  offset /= format::divide_up(std::max(size_, kSampledBytes), kSampledBytes);
  if (offset < stream_->position()) return {};
  attempt([&] { stream_->discard(offset - stream_->position()); });
  return {buffer.data(), next(buffer).data};
}

tree::ContentSource::Portion DecompressedFile::next(std::span<char> buffer) {
  const std::uint64_t start = stream_->position();
  attempt([&] { stream_->read(buffer); });
  return {.data = stream_->position() - start};
}

std::uint64_t DecompressedFile::measure() {
  attempt([&] { stream_->discard(); });
  return stream_->position();
}

void DecompressedFile::finish() {
  file_->finish();
  if (fault_) on_fault_(*fault_);
}

}  // namespace vfarch::packing
