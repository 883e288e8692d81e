#pragma once

#include <optional>

#include "decompress/decompress.h"
#include "pack/input/input_file.h"

namespace vfarch::packing {

/// What a compressed file holds, as a file to pack.
class DecompressedFile : public InputFile {
 public:
  /// `size` is that of what it holds, or 0 if that is not known yet. `on_fault` is told by finish() of any damage.
  DecompressedFile(std::unique_ptr<InputFile> file, const std::string& name, std::uint64_t size,
                   const decompress::Options& options, WarningHandler on_fault = {});

  std::uint64_t data_size() override { return size_; }

  /// Only forwards, and not together with next(). Reaching an offset costs as much as reading up to it, so the offsets
  /// of a large file are scaled down to its start.
  std::string_view peek(std::uint64_t offset, std::span<char> buffer) override;

  /// It ends early where the file is damaged.
  Portion next(std::span<char> buffer) override;

  void finish() override;

  /// Reads the rest, and returns the size of all that the file holds.
  std::uint64_t measure();

  /// Why the bytes ended early, if they did.
  const std::optional<std::string>& fault() const { return fault_; }

  /// Whether the compressed file has ended before this many bytes, as it does if it cannot be read.
  bool ended_before(std::uint64_t size) const { return has_ended_ && compressed_bytes_ < size; }

 private:
  std::size_t read_compressed(std::span<char> buffer);

  /// Runs `step` unless there has been a fault, and notes any that it meets.
  void attempt(const std::function<void()>& step);

  std::unique_ptr<InputFile> file_;
  std::uint64_t size_;
  WarningHandler on_fault_;
  std::unique_ptr<io::BlockStream> stream_;
  std::optional<std::string> fault_;
  std::uint64_t zeros_ = 0;  ///< Of a hole in the compressed file, still to be given. Then comes `after_hole_`.
  std::string after_hole_;
  std::uint64_t compressed_bytes_ = 0;
  bool has_ended_ = false;
};

}  // namespace vfarch::packing
