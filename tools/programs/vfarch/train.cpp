#include "vfarch/tooling/train.h"

#include "cli/options.h"
#include "cli/output.h"
#include "cli/text.h"
#include "cli/values.h"
#include "commands.h"

namespace vfarch::commands {

int train(cli::Arguments arguments) {
  std::string output;
  bool quiet = false;
  PackOptions options{.warn = cli::warn};
  const auto set_phrases = [&](const std::string& text) {
    options.dictionary_size = cli::parse_small_size(text);
    if (options.dictionary_size == 0U) throw cli::UsageError("a dictionary needs at least 1 phrase");
  };
  const cli::Syntax syntax = {
      "vfarch train",
      "SOURCE...",
      "Writes a dictionary for files like these, which saves vfpack its own training.",
      {
          {'o', "output", "FILE", "the dictionary to write", cli::set_text(output)},
          {'f', "force", "", "replace FILE if it exists", cli::set_flag(options.overwrite)},
          {0, "exclude", "GLOB", "leave out the paths that match", cli::add_text(options.excludes)},
          {0, "dictionary-size", "N", "keep at most N phrases", set_phrases, true},
          cli::threads_option(options.threads),
          cli::quiet_option(quiet),
      },
      "vfarch train /var/log/app -o app.vfd\nvfpack --dictionary app.vfd today.log -o today.vfa"};
  const std::vector<std::string> sources = cli::parse(syntax, arguments);
  if (output.empty()) throw cli::UsageError("name the dictionary with -o, as in: vfarch train SOURCE -o FILE");
  if (output == "-" && cli::output_is_terminal()) {
    throw cli::UsageError("a dictionary is not for a terminal; use -o FILE, or a pipe");
  }

  const TrainSummary summary = train_dictionary(sources, output, options);
  if (!quiet) {
    cli::report(fmt::format("{}: {} and {} from a sample of {}, in {}", output, cli::counted(summary.phrases, "phrase"),
                            cli::counted(summary.rules, "rule"), cli::human_size(summary.sample_bytes),
                            cli::human_size(summary.file_bytes)));
  }
  return summary.problems == 0 ? cli::kSuccess : cli::kIncomplete;
}

}  // namespace vfarch::commands
