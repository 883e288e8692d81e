#include <charconv>

#include "cli/json.h"
#include "cli/open_archive.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"
#include "commands.h"
#include "paths.h"
#include "vfarch/search.h"

namespace vfarch::commands {
namespace {

char parse_byte(const std::string& text) {
  if (text.size() == 1) return text[0];
  constexpr std::string_view kLetters = "ntr0\\";
  constexpr std::string_view kBytes{"\n\t\r\0\\", kLetters.size()};
  if (text.size() == 2 && text[0] == '\\' && kLetters.find(text[1]) != std::string_view::npos) {
    return kBytes[kLetters.find(text[1])];
  }
  const bool is_hex = text.starts_with("0x") || text.starts_with("\\x");
  const char* const end = text.data() + text.size();
  unsigned char byte = 0;
  const auto [stop, fault] = std::from_chars(text.data() + (is_hex ? 2 : 0), end, byte, 16);
  if (is_hex && stop == end && fault == std::errc()) return static_cast<char>(byte);
  throw cli::UsageError(fmt::format("'{}' is not a byte; give one character, or its code, such as 0x0a", text));
}

void print_answer(std::string_view key, std::uint64_t value, bool json) {
  cli::print("{}\n", json ? cli::JsonObject().number(key, value).str() : std::to_string(value));
}

}  // namespace

int rank(cli::Arguments arguments) {
  bool json = false;
  OpenOptions open;
  const std::vector<std::string> operands =
      cli::parse({"vfarch rank",
                  "ARCHIVE PATH BYTE OFFSET",
                  "Prints how often BYTE occurs in a file before OFFSET.\nBYTE is a character, or like \\n or 0x0a.",
                  {cli::json_option(json), cli::generation_option(open), cli::at_option(open)},
                  "vfarch rank logs.vfa app.log '\\n' 1G"},
                 arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, {&operands[1], 1});
  print_answer("rank", rank_byte(archive, operands[1], parse_byte(operands[2]), cli::parse_size(operands[3])), json);
  return cli::kSuccess;
}

int select(cli::Arguments arguments) {
  bool json = false;
  OpenOptions open;
  const std::vector<std::string> operands =
      cli::parse({"vfarch select",
                  "ARCHIVE PATH BYTE N",
                  "Prints the offset of the Nth BYTE in a file, from 1.\nBYTE is a character, or like \\n or 0x0a.",
                  {cli::json_option(json), cli::generation_option(open), cli::at_option(open)},
                  "vfarch select logs.vfa app.log '\\n' 10000000"},
                 arguments);
  const Archive archive = cli::open_archive(operands, 0, open);
  require_paths(archive, {&operands[1], 1});
  const char byte = parse_byte(operands[2]);
  const std::optional<std::uint64_t> offset =
      select_byte(archive, operands[1], byte, cli::parse_number(operands[3], 1));
  if (!offset) {
    throw Error(ErrorKind::not_found,
                fmt::format("{}: {}: has only {} of that byte", operands[0], operands[1],
                            cli::counted(rank_byte(archive, operands[1], byte, UINT64_MAX), "occurrence")));
  }
  print_answer("offset", *offset, json);
  return cli::kSuccess;
}

}  // namespace vfarch::commands
