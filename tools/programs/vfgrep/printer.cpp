#include "printer.h"

#include <array>
#include <charconv>
#include <utility>

#include "cli/json.h"
#include "cli/output.h"
#include "cli/text.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::cli {
namespace {

// The colours that grep uses by default.
constexpr std::string_view kMatchColor = "01;31";
constexpr std::string_view kPathColor = "35";
constexpr std::string_view kNumberColor = "32";
constexpr std::string_view kSeparatorColor = "36";

/// What a pipe holds.
constexpr std::size_t kBufferSize = 64U << 10;

std::string_view text_of(const FoundLine& line, MatchRange match) {
  return line.text.substr(match.begin, match.end - match.begin);
}

}  // namespace

GrepPrinter::GrepPrinter(const SearchOptions& options, const GrepStyle& style)
    : options_(options), style_(style), is_terminal_(output_is_terminal()) {}

void GrepPrinter::flush() {
  write_output(out_);
  flush_output();
  out_.clear();
}

void GrepPrinter::end_line() {
  out_ += '\n';
  if (is_terminal_ || out_.size() >= kBufferSize) flush();
}

void GrepPrinter::add_colored(std::string_view color, std::string_view text) {
  if (style_.color) out_.append("\033[").append(color).append("m\033[K");
  out_ += text;
  if (style_.color) out_ += "\033[m\033[K";
}

/// A separator of 0 is none.
void GrepPrinter::add_path(std::string_view path, char separator) {
  add_colored(kPathColor, is_terminal_ ? std::string_view(escape(path)) : path);
  if (style_.nul_after_path) {
    out_ += '\0';
  } else if (separator != 0) {
    add_colored(kSeparatorColor, {&separator, 1});
  }
}

void GrepPrinter::add_number(std::uint64_t number, char separator) {
  std::array<char, 20> digits;
  add_colored(kNumberColor, {digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr});
  add_colored(kSeparatorColor, {&separator, 1});
}

void GrepPrinter::add_prefix(const FoundLine& line, std::uint64_t offset) {
  const char separator = line.is_context ? '-' : ':';
  if (style_.with_paths == true) add_path(line.path, separator);
  if (options_.line_numbers) add_number(line.number, separator);
  if (style_.byte_offsets) add_number(offset, separator);
}

bool GrepPrinter::is_binary(std::string_view text) {
  const bool hides = options_.utf8 && options_.binary_files != BinaryFiles::text && !is_utf8(text);
  hid_lines_ |= hides;
  return hides;
}

void GrepPrinter::print_json(const FoundLine& line) {
  std::vector<JsonObject> matches;
  for (const MatchRange match : line.matches) {
    matches.emplace_back().number("begin", match.begin).number("end", match.end);
  }
  JsonObject json;
  json.text("type", line.is_context ? "context" : "line").text("path", line.path).number("line", line.number);
  out_ += json.number("offset", line.offset).text("text", line.text).objects("matches", matches).str();
  end_line();
}

void GrepPrinter::print_line(const FoundLine& line) {
  if (style_.json) return print_json(line);
  if (style_.separates_groups && has_printed_group_ && line.offset != next_offset_) {
    add_colored(kSeparatorColor, "--");
    end_line();
  }
  has_printed_group_ = true;
  next_offset_ = line.offset + line.text.size() + 1;
  if (style_.only_matches) {
    for (const MatchRange match : line.matches) {
      add_prefix(line, line.offset + match.begin);
      add_colored(kMatchColor, text_of(line, match));
      end_line();
    }
    return;
  }
  if (is_binary(line.text)) return;
  add_prefix(line, line.offset);
  std::size_t done = 0;
  for (const MatchRange match : line.matches) {
    out_ += line.text.substr(done, match.begin - done);
    add_colored(kMatchColor, text_of(line, match));
    done = match.end;
  }
  out_ += line.text.substr(done);
  end_line();
}

void GrepPrinter::print_file(const SearchedFile& file) {
  const bool has_lines = file.selected_lines != 0;
  const bool has_hidden_lines =
      (std::exchange(hid_lines_, false) && options_.binary_files == BinaryFiles::count) || file.has_hidden_lines;
  has_printed_group_ |= has_lines;
  next_offset_ = UINT64_MAX;
  const GrepOutput output = style_.output;
  const bool is_listed = output == (has_lines ? GrepOutput::files_with_lines : GrepOutput::files_without_lines);
  if (!is_listed && !has_hidden_lines && output != GrepOutput::counts) return;
  if (style_.json) {
    JsonObject json;
    json.text("type", is_listed ? "file" : has_hidden_lines ? "binary" : "count").text("path", file.path);
    if (output == GrepOutput::counts) json.number("count", file.selected_lines);
    out_ += json.str();
  } else if (has_hidden_lines) {
    flush();
    return report(fmt::format("{}: binary file matches", file.path));
  } else if (is_listed) {
    add_path(file.path, 0);
    if (style_.nul_after_path) return;
  } else {
    if (style_.with_paths == true) add_path(file.path, ':');
    out_ += std::to_string(file.selected_lines);
  }
  end_line();
}

}  // namespace vfarch::cli
