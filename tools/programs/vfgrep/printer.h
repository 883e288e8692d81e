#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "request.h"

namespace vfarch::cli {

/// Prints lines and files as GNU grep does, or as one JSON object a line.
class GrepPrinter {
 public:
  GrepPrinter(const SearchOptions& options, const GrepStyle& style);

  void print_line(const FoundLine& line);
  void print_file(const SearchedFile& file);

  /// Before anything goes to standard error, and at the end.
  void flush();

 private:
  void print_json(const FoundLine& line);
  bool is_binary(std::string_view text);
  void add_colored(std::string_view color, std::string_view text);
  void add_path(std::string_view path, char separator);
  void add_prefix(const FoundLine& line, std::uint64_t offset);
  void add_number(std::uint64_t number, char separator);
  void end_line();

  const SearchOptions& options_;
  const GrepStyle& style_;
  bool is_terminal_;
  std::string out_;
  bool has_printed_group_ = false;
  std::uint64_t next_offset_ = UINT64_MAX;  ///< Of the line that would continue the group.
  bool hid_lines_ = false;                  ///< Lines of this file were not printed, because they are not UTF-8.
};

}  // namespace vfarch::cli
