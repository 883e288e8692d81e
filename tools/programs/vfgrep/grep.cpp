// Runs a request on one archive after another: it chooses the paths, has the library search them, passes what is found
// to the printer, and keeps what decides the exit status.

#include "grep.h"

#include <sys/stat.h>

#include <algorithm>
#include <cstdio>
#include <iterator>

#include <fmt/format.h>

#include "archives.h"
#include "cli/open_archive.h"
#include "cli/text.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::cli {
namespace {

/// Whether the options alone show that no line can be selected. grep then prints no counts.
bool selects_nothing(const SearchOptions& options) {
  const bool matches_all =
      options.patterns == std::vector<std::string>{""} && !options.whole_lines && !options.whole_words;
  return options.max_count == 0 || (options.invert ? matches_all : options.patterns.empty());
}

}  // namespace

Grep::Grep(const GrepRequest& request, GrepOutcome outcome)
    : request_(request),
      paths_(std::span(request.operands).subspan(request.first_path)),
      printer_(request.options, request.style),
      timeline_(request.style, printer_),
      outcome_(outcome) {}

void Grep::for_each_archive(const std::function<void(const std::string& location)>& visit) {
  if (request_.archives.empty()) visit(request_.operands[request_.first_path - 1]);
  for (const ArchiveOption& option : request_.archives) {
    std::vector<std::string> names;
    attempt([&] { names = option.is_glob ? expand_archive_glob(option.text) : std::vector{option.text}; });
    for (const std::string& name : names) attempt([&] { visit(name); });
  }
}

/// A fault of the pattern or of the output ends the run in any case.
void Grep::attempt(const std::function<void()>& work) {
  try {
    if (!is_answered()) work();
  } catch (const Error& error) {
    if (request_.archives.empty() || error.kind() == ErrorKind::invalid_argument || std::ferror(stdout) != 0) throw;
    complain(error);
  }
}

Archive Grep::open(const std::string& location) const {
  // With all the operands, it can tell that they are in the wrong order.
  return request_.archives.empty() ? open_archive(request_.operands, request_.first_path - 1, request_.open)
                                   : open_archive({&location, 1}, 0, request_.open);
}

void Grep::conclude() {
  timeline_.print(remarks());
  if (outcome_.compressed_files != 0 && remarks()) {
    report(fmt::format("{} searched only as bytes; --decompress searches inside",
                       counted(outcome_.compressed_files, "compressed file")));
    outcome_.compressed_files = 0;
  }
}

int Grep::finish() {
  conclude();
  return is_answered()           ? kSelected
         : outcome_.had_trouble  ? kTrouble
         : outcome_.has_selected ? kSelected
                                 : kNoneSelected;
}

void Grep::complain(const Error& error) {
  outcome_.had_trouble = true;
  printer_.flush();
  if (request_.hides_file_errors) return;
  const std::string& path = error.facts().path;
  const bool names_an_archive =
      error.kind() == ErrorKind::not_found && std::ranges::count(paths_, path) != 0 && is_archive(path);
  report(fmt::format(
      "{}{}", error.what(),
      names_an_archive ? "; to search several archives, give each with --archive, or all with --archives 'GLOB'" : ""));
}

/// About a file of which the search may have missed something, though nothing is wrong with it.
void Grep::remark(std::string_view archive, std::string_view path, std::string_view text) {
  if (!remarks()) return;
  printer_.flush();
  report(fmt::format("{}: {}: {}", archive, path, text));
}

/// Adds the paths that are to be searched, and returns whether one of them is a directory.
bool Grep::choose_paths(const Archive& archive, const std::string& name, SearchScope& scope) {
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

SearchHandlers Grep::prepare(const std::string& name, bool is_one_file, SearchScope& scope) {
  const GrepStyle& style = request_.style;
  scope.warn = [this](const std::string& message) {
    printer_.flush();
    warn(message);
  };
  scope.warns_of_times = scope.warns_of_loops = !request_.hides_file_errors;
  const bool names_archive = !request_.archives.empty();
  const bool with_paths = style.with_paths.value_or(!is_one_file || names_archive || request_.options.all_generations);
  printer_.begin_archive(names_archive ? name : "", with_paths);
  timeline_.begin_archive(names_archive ? name : "", with_paths);

  SearchHandlers handlers;
  if (style.output == GrepOutput::lines) {
    handlers.line = [this](const FoundLine& line) {
      timeline_.is_wanted() ? timeline_.add(line) : printer_.print_line(line);
      return true;
    };
  }
  handlers.file = [this, name](const SearchedFile& file) {
    printer_.print_file(file);
    outcome_.has_selected |= file.selected_lines != 0;
    if (file.is_compressed && request_.options.decompress) {
      remark(name, file.path, "searched only as bytes, since --decompress does not read its format");
    } else if (file.is_compressed) {
      ++outcome_.compressed_files;
    }
    return !is_answered();
  };
  handlers.error = [this](const Error& error) {
    printer_.abandon_file();
    complain(error);
    return true;
  };
  return handlers;
}

void Grep::search(const Archive& archive, const std::string& location, SearchScope scope) {
  const std::string name = shown_name(location);
  const bool is_one_file = !choose_paths(archive, name, scope) && paths_.size() == 1;
  if (!paths_.empty() && scope.paths.empty()) return;
  if (selects_nothing(request_.options) && request_.style.output != GrepOutput::files_without_lines) return;
  const SearchHandlers handlers = prepare(name, is_one_file, scope);
  (request_.follows ? find_ended_lines : find_lines)(archive, scope, request_.options, handlers);
}

void Grep::search_additions(const Follower& follower, const std::string& location) {
  SearchScope scope = request_.scope;
  scope.paths.assign(paths_.begin(), paths_.end());
  std::vector<Addition> additions;
  for (const std::string& path : paths_) std::ranges::move(follower.additions_to(path), std::back_inserter(additions));
  const bool is_one_file = paths_.size() == 1 && !additions.empty();
  if (!is_one_file && (paths_.empty() || request_.directories == DirectoryAction::recurse))
    std::ranges::move(follower.additions(scope.paths), std::back_inserter(additions));
  const SearchHandlers handlers = prepare(shown_name(location), is_one_file, scope);
  // A file that has no times is named when it is new, and not each time that it grows.
  scope.warns_of_times &= std::ranges::any_of(additions, [](const Addition& added) { return added.offset == 0; });
  find_added_lines(follower.archive(), scope, request_.options, handlers, additions);
}

}  // namespace vfarch::cli
