#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include <fmt/format.h>

#include "archives.h"
#include "cli/heap.h"
#include "cli/open_archive.h"
#include "cli/text.h"
#include "printer.h"
#include "request.h"
#include "vfarch/tooling/remote.h"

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

/// Whether the options alone show that no line can be selected. grep then prints no counts.
bool selects_nothing(const SearchOptions& options) {
  const bool matches_all =
      options.patterns == std::vector<std::string>{""} && !options.whole_lines && !options.whole_words;
  return options.max_count == 0 || (options.invert ? matches_all : options.patterns.empty());
}

/// One run of the program, through all its archives.
class Grep {
 public:
  explicit Grep(const GrepRequest& request)
      : request_(request),
        paths_(std::span(request.operands).subspan(request.first_path)),
        printer_(request.options, request.style) {}

  int run() {
    if (request_.archives.empty())
      search(open_archive(request_.operands, request_.first_path - 1, request_.open),
             request_.operands[request_.first_path - 1]);
    for (const ArchiveOption& option : request_.archives) {
      std::vector<std::string> names;
      attempt([&] { names = option.is_glob ? expand_archive_glob(option.text) : std::vector{option.text}; });
      for (const std::string& name : names) attempt([&] { search(open_archive({&name, 1}, 0, request_.open), name); });
    }
    printer_.flush();
    if (compressed_files_ != 0 && !request_.hides_file_errors && request_.style.output != GrepOutput::nothing) {
      report(fmt::format("{} searched only as bytes; --decompress searches inside",
                         counted(compressed_files_, "compressed file")));
    }
    return is_answered() ? kSelected : had_trouble_ ? kTrouble : has_selected_ ? kSelected : kNoneSelected;
  }

 private:
  bool is_answered() const { return has_selected_ && request_.style.output == GrepOutput::nothing; }

  /// A fault of one archive does not stop the search of the others. One of the pattern or of the output does.
  void attempt(const std::function<void()>& work) {
    try {
      if (!is_answered()) work();
    } catch (const Error& error) {
      if (error.kind() == ErrorKind::invalid_argument || std::ferror(stdout) != 0) throw;
      complain(error);
    }
  }

  void complain(const Error& error) {
    had_trouble_ = true;
    printer_.flush();
    if (request_.hides_file_errors) return;
    const std::string_view message = error.what();
    const bool names_an_archive =
        error.kind() == ErrorKind::not_found && std::ranges::any_of(paths_, [&](const std::string& path) {
          return message.find(fmt::format(": {}: ", path)) != std::string_view::npos && is_archive(path);
        });
    report(fmt::format("{}{}", message,
                       names_an_archive
                           ? "; to search several archives, give each with --archive, or all with --archives 'GLOB'"
                           : ""));
  }

  /// Adds the paths that are to be searched, and returns whether one of them is a directory.
  bool choose_paths(const Archive& archive, const std::string& name, SearchScope& scope) {
    bool has_directory = false;
    for (const std::string& path : paths_) {
      try {
        if (!S_ISDIR(archive.resolve(path).mode)) {
          scope.paths.push_back(path);
        } else if (request_.directories == DirectoryAction::recurse) {
          scope.paths.push_back(path);
          has_directory = true;
        } else if (request_.directories == DirectoryAction::read) {
          complain(Error(ErrorKind::invalid_argument, fmt::format("{}: {}: is a directory", name, path)));
        }
      } catch (const Error& error) {
        // An earlier generation may have it. The search complains if none has.
        request_.options.all_generations ? scope.paths.push_back(path) : complain(error);
      }
    }
    return has_directory;
  }

  void search(const Archive& archive, const std::string& location) {
    const std::string name = shown_name(location);
    const GrepStyle& style = request_.style;
    SearchScope scope = request_.scope;
    scope.warn = [this](const std::string& message) {
      printer_.flush();
      if (!request_.hides_file_errors || !message.ends_with("directory loop")) warn(message);
    };
    const bool is_one_file = !choose_paths(archive, name, scope) && paths_.size() == 1;
    if (!paths_.empty() && scope.paths.empty()) return;
    if (selects_nothing(request_.options) && style.output != GrepOutput::files_without_lines) return;
    const bool names_archive = !request_.archives.empty();
    printer_.begin_archive(names_archive ? name : "", style.with_paths.value_or(!is_one_file || names_archive ||
                                                                                request_.options.all_generations));

    SearchHandlers handlers;
    if (style.output == GrepOutput::lines) {
      handlers.line = [this](const FoundLine& line) {
        printer_.print_line(line);
        return true;
      };
    }
    handlers.file = [this](const SearchedFile& file) {
      printer_.print_file(file);
      has_selected_ |= file.selected_lines != 0;
      compressed_files_ += file.is_compressed ? 1 : 0;
      return !is_answered();
    };
    handlers.error = [this](const Error& error) {
      printer_.abandon_file();
      complain(error);
      return true;
    };
    find_lines(archive, scope, request_.options, handlers);
  }

  const GrepRequest& request_;
  std::span<const std::string> paths_;
  GrepPrinter printer_;
  bool has_selected_ = false;
  bool had_trouble_ = false;
  std::uint64_t compressed_files_ = 0;
};

}  // namespace
}  // namespace vfarch::cli

int main(int count, char** values) {
  namespace cli = vfarch::cli;
  cli::tune_heap(cli::HeapGoal::fast);
  cli::widen_pipe();
  std::setvbuf(stdout, nullptr, _IONBF, 0);  // The printer has its own buffer.
  return cli::run_program("vfgrep",
                          [&] {
                            return cli::Grep(cli::parse_grep_request({values, values + count})).run();
                          },
                          {cli::kTrouble, cli::kTrouble});
}
