#include <bzlib.h>

#include "decompress/decoder.h"
#include "io/shared_library.h"

namespace vfarch::decompress {
namespace {

struct Libbz2 {
  io::SharedLibrary library{"libbz2.so.1", "to read bzip2", "libbz2-1.0"};
  decltype(&BZ2_bzDecompressInit) start = VFARCH_SYMBOL(library, BZ2_bzDecompressInit);
  decltype(&BZ2_bzDecompress) decompress = VFARCH_SYMBOL(library, BZ2_bzDecompress);
  decltype(&BZ2_bzDecompressEnd) end = VFARCH_SYMBOL(library, BZ2_bzDecompressEnd);
};

class Bzip2Decoder : public Decoder {
 public:
  Bzip2Decoder(const Libbz2& bz2, Input& input) : bz2_(bz2), input_(input) {}
  ~Bzip2Decoder() override { bz2_.end(&state_); }

  void start() override {
    bz2_.end(&state_);  // It does nothing to a state that was never started.
    if (bz2_.start(&state_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }

  Output decode(std::span<char> buffer) override {
    const std::string_view bytes = input_.stream.peek().substr(0, UINT32_MAX);
    state_.next_in = const_cast<char*>(bytes.data());
    state_.avail_in = static_cast<unsigned>(bytes.size());
    state_.next_out = buffer.data();
    state_.avail_out = static_cast<unsigned>(buffer.size());
    const int status = bz2_.decompress(&state_);
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status < 0) input_.damaged("it is malformed, or fails its checksum");
    const Output output{{buffer.data(), buffer.size() - state_.avail_out}, status == BZ_STREAM_END};
    input_.advance(bytes.size() - state_.avail_in, output.bytes.size(), output.ends_member);
    return output;
  }

 private:
  const Libbz2& bz2_;
  Input& input_;
  bz_stream state_{};
};

}  // namespace

std::unique_ptr<Decoder> bzip2_decoder(Input& input) {
  static const Libbz2 bz2;
  return std::make_unique<Bzip2Decoder>(bz2, input);
}

}  // namespace vfarch::decompress
