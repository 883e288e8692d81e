#include "cli/text_file.h"

#include <iconv.h>
#include <poll.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>

#include <fmt/format.h>

#include "cli/output.h"
#include "cli/values.h"
#include "vfarch/error.h"

namespace vfarch::cli {
namespace {

SavedFiles* saved_files = nullptr;

std::string read_now(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(path == "-" ? nullptr : std::fopen(path.c_str(), "rbe"),
                                                     std::fclose);
  FILE* const file = path == "-" ? stdin : opened.get();
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (file != nullptr && std::feof(file) == 0 && std::ferror(file) == 0) {
    bytes.append(buffer.data(), std::fread(buffer.data(), 1, buffer.size(), file));
    if (std::ferror(file) != 0 && waited_for(fileno(file), POLLIN)) std::clearerr(file);
  }
  if (file != nullptr && std::ferror(file) == 0) return bytes;
  throw Error(ErrorKind::io, fmt::format("{}: cannot read: {}", path, std::strerror(errno)));
}

}  // namespace

std::string read_all(const std::string& path) {
  if (saved_files == nullptr) return read_now(path);
  const auto found = saved_files->find(path);
  return found != saved_files->end() ? found->second : (*saved_files)[path] = read_now(path);
}

void save_files_in(SavedFiles* files) { saved_files = files; }

const char* wide_encoding(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  for (std::size_t unit = 0; unit + 1 < bytes.size() && bytes.size() % 2 == 0; unit += 2) {
    if (bytes.substr(unit, 2) == "\n\0"sv) return "UTF-16LE";
    if (bytes.substr(unit, 2) == "\0\n"sv) return "UTF-16BE";
  }
  return nullptr;
}

std::optional<std::string> to_utf8(std::string bytes, const char* encoding) {
  std::string text(3 * bytes.size(), '\0');
  char* input = bytes.data();
  char* output = text.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) != -1) {
    iconv(converter, &input, &input_left, &output, &output_left);
    iconv_close(converter);
  }
  if (input_left > 0) return std::nullopt;
  text.resize(text.size() - output_left);
  return text;
}

std::vector<std::string> read_lines(const std::string& path, std::string_view advice) {
  std::string text = read_all(path);
  const std::string shown = path == "-" ? "standard input" : path;
  if (const char* encoding = wide_encoding(text)) {
    const std::optional<std::string> converted = to_utf8(text, encoding);
    if (!converted) {
      throw Error(ErrorKind::invalid_argument, fmt::format("{}: is not valid {}; save it as UTF-8", shown, encoding));
    }
    text = *converted;
  }
  if (text.find('\0') != std::string::npos) {
    throw Error(ErrorKind::invalid_argument, fmt::format("{}: holds NULs; {}", shown, advice));
  }
  const std::vector<std::string_view> lines = split(text, text.find('\n') == std::string::npos ? '\r' : '\n');
  return {lines.begin(), lines.end()};
}

}  // namespace vfarch::cli
