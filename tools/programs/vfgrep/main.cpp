#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>

#include "cli/heap.h"
#include "cli/open_archive.h"
#include "printer.h"
#include "request.h"

namespace vfarch::cli {
namespace {

// The statuses of grep.
constexpr int kSelected = 0;
constexpr int kNoneSelected = 1;
constexpr int kTrouble = 2;

/// A larger pipe means fewer switches between this program and its reader. The call fails harmlessly on what is not a
/// pipe.
void widen_pipe() {
  constexpr int kPipeSize = 1 << 20;
  fcntl(STDOUT_FILENO, F_SETPIPE_SZ, kPipeSize);
}

int grep(Arguments arguments) {
  GrepRequest request = parse_grep_request(arguments);
  GrepStyle& style = request.style;
  const Archive archive = open_archive(request.operands, request.archive_position, request.open);
  GrepPrinter printer(request.options, style);
  bool had_trouble = false;
  const auto complain = [&](const Error& error) {
    had_trouble = true;
    printer.flush();
    if (!request.hides_file_errors) report(error.what());
    return true;
  };

  const std::span paths = std::span(request.operands).subspan(request.archive_position + 1);
  bool is_one_file = false;
  for (const std::string& path : paths) {
    try {
      is_one_file = !S_ISDIR(archive.resolve(path).mode) && paths.size() == 1;
      request.scope.paths.push_back(path);
    } catch (const Error& error) {
      complain(error);
    }
  }
  if (had_trouble && request.scope.paths.empty()) return kTrouble;
  style.with_paths = style.with_paths.value_or(!is_one_file);
  // Where it is plain that no line can be selected, grep prints no counts.
  const SearchOptions& options = request.options;
  const bool matches_all =
      options.patterns == std::vector<std::string>{""} && !options.whole_lines && !options.whole_words;
  if (options.max_count == 0 || (options.invert ? matches_all : options.patterns.empty())) {
    if (style.output != GrepOutput::files_without_lines) return kNoneSelected;
  }

  bool has_selected = false;
  SearchHandlers handlers{.error = complain};
  if (style.output == GrepOutput::lines) {
    handlers.line = [&](const FoundLine& line) {
      printer.print_line(line);
      return true;
    };
  }
  handlers.file = [&](const SearchedFile& file) {
    printer.print_file(file);
    has_selected |= file.selected_lines != 0;
    return !has_selected || style.output != GrepOutput::nothing;
  };
  find_lines(archive, request.scope, options, handlers);
  printer.flush();
  if (has_selected && style.output == GrepOutput::nothing) return kSelected;
  return had_trouble ? kTrouble : has_selected ? kSelected : kNoneSelected;
}

}  // namespace
}  // namespace vfarch::cli

int main(int count, char** values) {
  namespace cli = vfarch::cli;
  cli::tune_heap(cli::HeapGoal::fast);
  cli::widen_pipe();
  std::setvbuf(stdout, nullptr, _IONBF, 0);  // The printer has its own buffer.
  return cli::run_program("vfgrep",
                          [&] {
                            return cli::grep({values, values + count});
                          },
                          {cli::kTrouble, cli::kTrouble});
}
