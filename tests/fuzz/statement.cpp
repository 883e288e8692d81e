// The input is the payload of a `sign` section, but for the zeros at its end.

#include "format/container/signature.h"
#include "fuzz/target.h"

namespace vfarch::fuzz {
namespace {

constexpr std::uint64_t kStatementOffset = 1U << 20;

bool run(std::string_view input) {
  std::string payload(input);
  payload.resize(format::kSignatureSize - format::kFrameSize);
  const format::Frame frame{format::kSignatureSection, 1, 0, static_cast<std::uint32_t>(payload.size()),
                            format::checksum(payload)};
  const std::string section = format::encode_frame(frame, kStatementOffset) + payload;
  expect(!format::decode_signature(section, kStatementOffset + 1), "a signature counts only in its own place");
  const auto signature = result_of([&] { return format::decode_signature(section, kStatementOffset).value(); });
  if (!signature) return false;
  const format::Statement& found = signature->statement;
  const std::string text = found.text();
  expect(payload.substr(sizeof(format::Minisig)) == text + std::string(format::kStatementRoom - text.size(), '\0'),
         "what is verified is the text that is stored");
  const format::TreeShape shape{found.length};
  expect(found.offset == kStatementOffset && found.length + shape.node_size(shape.top(), 0) < kStatementOffset,
         "the root lies between the tree's end and the signature");
  return true;
}

std::vector<std::string> seeds() {
  const auto seed = [](const std::string& name, std::uint64_t length) {
    const format::Statement statement{
        name, 1, length, kStatementOffset, {'r'}, {'n'}, std::string(format::kTrailerSize, 't')};
    return format::encode_signature({statement}).substr(format::kFrameSize);
  };
  return {seed("", format::kHeaderSize), seed(std::string(format::kMaxSignedNameSize, 'n'), kStatementOffset - 9000)};
}

}  // namespace

const Target kStatement{"statement", run, seeds};

}  // namespace vfarch::fuzz
