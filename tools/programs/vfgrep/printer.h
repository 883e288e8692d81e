#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "cli/json.h"
#include "request.h"

namespace vfarch::cli {

/// Prints lines and files as GNU grep does, or as one JSON object a line.
class GrepPrinter {
 public:
  GrepPrinter(const SearchOptions& options, const GrepStyle& style);

  /// For the lines and files that follow. An empty `name` is not printed.
  void begin_archive(std::string_view name, bool with_paths);

  void print_line(const FoundLine& line);
  void print_file(const SearchedFile& file);
  void print_interval(std::int64_t start, std::uint64_t count);

  /// For a line that will be printed after its file, so that print_file() can say if it is hidden.
  void defer_line(const FoundLine& line);

  /// In place of print_file(), for a file whose search failed.
  void abandon_file() { hid_lines_ = false; }

  /// Before anything goes to standard error, and at the end.
  void flush();

  // For output that follows another printer's: if that has printed a group, the separator belongs before this one's.
  bool has_printed_group() const { return has_printed_group_; }
  const std::string& withheld_separator() const { return withheld_separator_; }

 private:
  JsonObject start_json(std::string_view type, std::string_view path, GenerationRange generations) const;
  void print_json(const FoundLine& line);
  void print_matches(const FoundLine& line, std::string_view color);
  bool is_binary(std::string_view text);
  void add(std::string_view text);
  void start_color(std::string_view color);
  void add_colored(std::string_view color, std::string_view text);
  void add_name(std::string_view name);
  void add_path(std::string_view path, GenerationRange generations, char separator);
  void add_prefix(const FoundLine& line, std::uint64_t offset, bool has_text);
  void add_number(std::string_view color, std::uint64_t number, std::size_t width, char separator);
  void end_line(char end = '\n');

  const SearchOptions& options_;
  const GrepStyle& style_;
  const GrepColors& colors_;
  bool is_terminal_;
  char line_end_;
  std::string archive_;
  bool with_paths_ = false;
  std::string out_;
  bool has_printed_group_ = false;
  std::string withheld_separator_;
  bool hid_lines_ = false;  ///< Lines of this file were not printed, because they are not UTF-8.
};

}  // namespace vfarch::cli
