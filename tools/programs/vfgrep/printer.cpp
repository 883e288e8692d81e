// The output is GNU grep's, byte for byte, down to the order of its colours' control sequences. It is gathered in a
// buffer, which is written when it is full, after each line on a terminal, and before any message.

#include "printer.h"

#include <array>
#include <charconv>
#include <utility>

#include <fmt/format.h>

#include "cli/output.h"
#include "cli/text.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::cli {
namespace {

/// What a pipe holds.
constexpr std::size_t kBufferSize = 64U << 10;

std::string_view text_of(const FoundLine& line, MatchRange match) {
  return line.text.substr(match.begin, match.end - match.begin);
}

}  // namespace

GrepPrinter::GrepPrinter(const SearchOptions& options, const GrepStyle& style)
    : options_(options),
      style_(style),
      colors_(style.colors),
      is_terminal_(output_is_terminal()),
      line_end_(options.null_data ? '\0' : '\n') {}

void GrepPrinter::begin_archive(std::string_view name, bool with_paths) {
  archive_ = name;
  with_paths_ = with_paths;
}

void GrepPrinter::flush() {
  write_output(out_);
  flush_output();
  out_.clear();
}

void GrepPrinter::end_line(char end) {
  out_ += end;
  if (is_terminal_ || style_.flushes_lines || out_.size() >= kBufferSize) flush();
}

/// A long text is not copied.
void GrepPrinter::add(std::string_view text) {
  if (out_.size() + text.size() <= 2 * kBufferSize) {
    out_ += text;
    return;
  }
  flush();
  write_output(text);
}

void GrepPrinter::start_color(std::string_view color) {
  if (!color.empty()) out_.append("\033[").append(color).append(colors_.erases ? "m\033[K" : "m");
}

void GrepPrinter::add_colored(std::string_view color, std::string_view text) {
  start_color(color);
  add(text);
  if (!color.empty()) out_ += colors_.erases ? "\033[m\033[K" : "\033[m";
}

void GrepPrinter::add_name(std::string_view name) {
  add_colored(colors_.path, is_terminal_ ? std::string_view(escape(name)) : name);
}

/// With the archive and the generations before it, if those are wanted. A separator of 0 is none.
void GrepPrinter::add_path(std::string_view path, GenerationRange generations, char separator) {
  if (!archive_.empty()) {
    add_name(archive_);
    add_colored(colors_.separator, ":");
  }
  if (options_.all_generations) {
    add_colored(colors_.line_number, fmt::format("{}-{}", generations.first, generations.last));
    add_colored(colors_.separator, ":");
  }
  add_name(path);
  if (style_.nul_after_path) {
    out_ += '\0';
  } else if (separator != 0) {
    add_colored(colors_.separator, {&separator, 1});
  }
}

void GrepPrinter::add_number(std::string_view color, std::uint64_t number, std::size_t width, char separator) {
  std::array<char, 20> digits;
  const std::string_view text(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  add_colored(color, width > text.size() ? std::string_view(fmt::format("{:>{}}", text, width)) : text);
  add_colored(colors_.separator, {&separator, 1});
}

void GrepPrinter::add_prefix(const FoundLine& line, std::uint64_t offset, bool has_text) {
  const char separator = line.is_context ? '-' : ':';
  // As in grep, numbers are as wide as the largest that a file of this size could have.
  const std::size_t width = style_.aligns ? std::to_string(line.file_size + (options_.line_numbers ? 1 : 0)).size() : 0;
  const std::size_t start = out_.size();
  if (with_paths_) add_path(line.path, line.generations, separator);
  if (options_.line_numbers) add_number(colors_.line_number, line.number, width, separator);
  if (style_.byte_offsets) add_number(colors_.offset, offset, width, separator);
  if (style_.aligns && has_text && out_.size() != start) out_ += '\t';
}

bool GrepPrinter::is_binary(std::string_view text) {
  const bool hides = options_.utf8 && options_.binary_files != BinaryFiles::text && !is_utf8(text);
  hid_lines_ |= hides;
  return hides;
}

JsonObject GrepPrinter::start_json(std::string_view type, std::string_view path, GenerationRange generations) const {
  JsonObject json;
  json.text("type", type);
  if (!archive_.empty()) json.text("archive", archive_);
  if (options_.all_generations) {
    json.object("generations", JsonObject().number("first", generations.first).number("last", generations.last));
  }
  json.text("path", path);
  return json;
}

void GrepPrinter::print_json(const FoundLine& line) {
  std::vector<JsonObject> matches;
  for (const MatchRange match : line.matches) {
    matches.emplace_back().number("begin", match.begin).number("end", match.end);
  }
  JsonObject json = start_json(line.is_context ? "context" : "line", line.path, line.generations);
  json.number("line", line.number).number("offset", line.offset);
  if (line.time) json.number("time", line.time->seconds).number("time_ns", line.time->nanoseconds);
  // The text goes between the members of two objects.
  out_ += json.str();
  out_.back() = ',';
  out_ += ' ';
  write_json_text("text", line.text, [this](std::string_view part) { add(part); });
  add(", " + JsonObject().objects("matches", matches).str().substr(1));
  end_line();
}

void GrepPrinter::print_matches(const FoundLine& line, std::string_view color) {
  for (std::size_t i = 0; i < line.matches.size(); ++i) {
    add_prefix(line, line.match_offsets.empty() ? line.offset + line.matches[i].begin : line.match_offsets[i], true);
    add_colored(color, text_of(line, line.matches[i]));
    end_line(line_end_);
  }
}

void GrepPrinter::print_line(const FoundLine& line) {
  if (style_.json) return print_json(line);
  if (style_.group_separator && !line.follows_previous) {
    const std::size_t start = out_.size();
    add_colored(colors_.separator, *style_.group_separator);
    if (has_printed_group_) {
      end_line();
    } else {
      withheld_separator_ = out_.substr(start) + '\n';
      out_.resize(start);
    }
  }
  has_printed_group_ = true;
  const std::string_view match_color = line.is_context ? colors_.context_match : colors_.selected_match;
  if (style_.only_matches) return print_matches(line, match_color);
  if (is_binary(line.text)) return;
  const bool is_swapped = colors_.swaps_lines && options_.invert;
  const std::string_view line_color = line.is_context != is_swapped ? colors_.context_line : colors_.selected_line;
  add_prefix(line, line.offset, !line.text.empty());
  std::size_t done = 0;
  for (const MatchRange match : line.matches.first(match_color.empty() ? 0 : line.matches.size())) {
    start_color(line_color);
    add(line.text.substr(done, match.begin - done));
    add_colored(match_color, text_of(line, match));
    done = match.end;
  }
  std::string_view rest = line.text.substr(done);
  if (!line_color.empty()) {
    // A carriage return stays outside the colour, or the erasing that ends it would clear the line.
    const std::size_t size = rest.size() - (rest.ends_with('\r') ? 1 : 0);
    if (size != 0) add_colored(line_color, rest.substr(0, size));
    rest.remove_prefix(size);
  }
  add(rest);
  end_line(line_end_);
}

void GrepPrinter::defer_line(const FoundLine& line) {
  if (!style_.json && !style_.only_matches) is_binary(line.text);
}

void GrepPrinter::print_interval(std::int64_t start, std::uint64_t count) {
  if (style_.json) {
    out_ += JsonObject().text("type", "interval").number("time", start).number("count", count).str();
  } else {
    out_ += fmt::format("{} {}", local_time(start), count);
  }
  end_line();
}

void GrepPrinter::print_file(const SearchedFile& file) {
  const bool has_lines = file.selected_lines != 0;
  const bool has_hidden_lines =
      (std::exchange(hid_lines_, false) && options_.binary_files == BinaryFiles::count) || file.has_hidden_lines;
  has_printed_group_ |= has_lines && !style_.sorts_by_time;
  const GrepOutput output = style_.output;
  const bool is_listed = output == (has_lines ? GrepOutput::files_with_lines : GrepOutput::files_without_lines);
  if (!is_listed && !has_hidden_lines && output != GrepOutput::counts) return;
  if (style_.json) {
    JsonObject json = start_json(is_listed          ? "file"
                                 : has_hidden_lines ? "binary"
                                                    : "count",
                                 file.path, file.generations);
    if (output == GrepOutput::counts) json.number("count", file.selected_lines);
    out_ += json.str();
  } else if (has_hidden_lines) {
    flush();
    const std::string generations =
        options_.all_generations ? fmt::format("{}-{}:", file.generations.first, file.generations.last) : "";
    return report(
        fmt::format("{}{}{}{}: binary file matches", archive_, archive_.empty() ? "" : ":", generations, file.path));
  } else if (is_listed) {
    add_path(file.path, file.generations, 0);
    if (style_.nul_after_path) return style_.flushes_lines ? flush() : void();
  } else {
    if (with_paths_) add_path(file.path, file.generations, ':');
    out_ += std::to_string(file.selected_lines);
  }
  end_line();
}

}  // namespace vfarch::cli
