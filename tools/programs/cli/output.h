#pragma once

#include <string>
#include <string_view>
#include <utility>

#include <fmt/format.h>

namespace vfarch::cli {

/// Writes to standard output through a buffer. A failed write throws Error.
void write_output(std::string_view bytes);
void flush_output();

template <class... Values>
void print(fmt::format_string<Values...> format, Values&&... values) {
  write_output(fmt::format(format, std::forward<Values>(values)...));
}

/// For a program that writes much: a larger pipe means fewer switches between it and its reader.
void widen_output_pipe();

bool output_is_terminal();

/// Whether standard output is a terminal that shows colour, and NO_COLOR does not forbid it.
bool output_takes_color();

/// Sets what those two answer, for output that is passed on to another machine.
void treat_output_as(bool is_terminal, bool takes_color);

/// Whether `descriptor` is a terminal that understands control sequences.
bool is_capable_terminal(int descriptor);

/// A name for standard output: escaped for a terminal, and as it is for a pipe or a file.
std::string printable(std::string_view name);

/// After a failed read or write: whether to try again. If the descriptor is non-blocking, it first waits for `events`,
/// which are poll()'s.
bool waited_for(int descriptor, short events);

/// Without a buffer. Returns fewer bytes only on a failure, and errno then tells which.
std::size_t write_whole(int descriptor, std::string_view bytes);

}  // namespace vfarch::cli
