// A long option may be cut short, as long as no other begins the same way. A new option would thus break the scripts
// that abbreviate an older one: --colour would make --col ambiguous. So the options of each release are on record here,
// and an abbreviation is looked up in the oldest release that had any option beginning with it.

#include "cli/abbreviations.h"

#include <array>
#include <vector>

#include "cli/values.h"

namespace vfarch::cli {
namespace {

/// The long options that one release added to one command.
struct Added {
  std::string_view release;
  std::string_view command;
  std::string_view names;  ///< With spaces between.
};

/// Oldest first. A row never changes. tests/manual/abbreviations_test.py prints the rows that a new release needs.
constexpr auto kReleased = std::to_array<Added>({
    {"0.1.0", "vfpack",
     "output force level threads quiet memory search-index parity prefix exclude files-from null one-file-system "
     "from-tar name append delete checksum label from-archive generation keep-last owner group mtime dictionary method "
     "segment-size width dictionary-size index-stride help help-all version"},
    {"0.1.0", "vfgrep",
     "fixed-strings extended-regexp regexp file ignore-case word-regexp line-regexp invert-match line-number "
     "byte-offset only-matching count files-with-matches files-without-match quiet no-messages max-count with-filename "
     "no-filename null after-context before-context context text recursive include exclude exclude-dir color json "
     "threads generation help help-all version"},
    {"0.1.0", "mount.vfarch", "options verbose fake sloppy namespace help help-all version"},
    {"0.1.0", "vfarch ls", "long null json generation help help-all version"},
    {"0.1.0", "vfarch info", "json generation help help-all version"},
    {"0.1.0", "vfarch cat", "offset length lines stats generation help help-all version"},
    {"0.1.0", "vfarch extract", "directory force threads quiet generation help help-all version"},
    {"0.1.0", "vfarch tar", "generation help help-all version"},
    {"0.1.0", "vfarch check", "json threads quiet help help-all version"},
    {"0.1.0", "vfarch repair", "output force partial threads quiet help help-all version"},
    {"0.1.0", "vfarch compare", "json threads generation help help-all version"},
    {"0.1.0", "vfarch diff", "json threads help help-all version"},
    {"0.1.0", "vfarch train", "output force exclude dictionary-size threads quiet help help-all version"},
    {"0.1.0", "vfarch distance", "json generation help help-all version"},
    {"0.1.0", "vfarch runs", "lambda json generation help help-all version"},
    {"0.1.0", "vfarch count", "json threads generation help help-all version"},
    {"0.1.0", "vfarch locate", "json threads generation help help-all version"},
    {"0.1.0", "vfarch rank", "json generation help help-all version"},
    {"0.1.0", "vfarch select", "json generation help help-all version"},
    {"0.1.0", "vfarch qgrams", "top json threads generation help help-all version"},
    {"0.1.0", "vfarch index", "threads quiet help help-all version"},
    {"0.2.0", "vfpack",
     "self-index exclude-from dereference charset decompress extend checkpoint portable coding reuse"},
    {"0.2.0", "vfgrep",
     "perl-regexp basic-regexp no-ignore-case silent group-separator no-group-separator initial-tab line-buffered "
     "colour decompress encoding binary-files null-data exclude-from newer older dereference-recursive directories "
     "archive archives all-generations devices label binary"},
    {"0.2.0", "vfarch extract", "exclude exclude-from wildcards strip-components"},
    {"0.2.0", "vfarch compare", "exclude exclude-from dereference decompress"},
    {"0.2.0", "vfarch count", "file null"},
    {"0.2.0", "vfarch index", "self memory"},
    {"0.2.0", "vfarch merge",
     "output force last-wins prefix-by-name search-index parity threads quiet help help-all version"},
    {"0.3.0", "vfpack",
     "verbose json dry-run no-index exclude-caches exclude-if-present from-command replace-prefix rotate at encrypt "
     "recipient recipients-file no-encrypt sign identity passphrase-file passphrase-command trust signed-name "
     "cache-dir"},
    {"0.3.0", "vfgrep",
     "at since until time-format sort count-by follow identity passphrase-file passphrase-command trust signed-name "
     "cache-dir"},
    {"0.3.0", "mount.vfarch", "identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch ls", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch cat",
     "follow threads at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch extract",
     "update delete dry-run verbose at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch tar", "threads at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch info", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch count", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch locate", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch index",
     "no-encrypt sign identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch log",
     "json identity passphrase-file passphrase-command trust signed-name cache-dir help help-all version"},
    {"0.3.0", "vfarch diff", "identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch prune",
     "keep-last keep-hourly keep-daily keep-weekly keep-monthly keep-yearly keep-within keep-label dry-run min-gain "
     "purge exclude exclude-from drop-older output force parity no-index level json threads quiet no-encrypt sign "
     "identity passphrase-file passphrase-command trust signed-name cache-dir help-all help version"},
    {"0.3.0", "vfarch check", "identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch compare", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch repair", "no-encrypt identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch sign",
     "secret-key anew quiet no-encrypt identity passphrase-file passphrase-command trust signed-name cache-dir "
     "help-all help version"},
    {"0.3.0", "vfarch key",
     "signing recipient recipients-file new-passphrase new-passphrase-file json identity passphrase-file "
     "passphrase-command trust signed-name cache-dir help-all help version"},
    {"0.3.0", "vfarch sync",
     "force stats quiet identity passphrase-file passphrase-command trust signed-name cache-dir help help-all version"},
    {"0.3.0", "vfarch merge",
     "no-index encrypt recipient recipients-file no-encrypt sign identity passphrase-file passphrase-command trust "
     "signed-name cache-dir"},
    {"0.3.0", "vfarch rank", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch select", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch qgrams", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch distance", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch runs", "at identity passphrase-file passphrase-command trust signed-name cache-dir"},
    {"0.3.0", "vfarch train", "identity passphrase-file passphrase-command trust signed-name cache-dir"},
});

}  // namespace

std::string_view released_meaning(std::string_view command, std::string_view typed) {
  for (const Added& added : kReleased) {
    if (added.command != command) continue;
    std::vector<std::string_view> names = split(added.names, ' ');
    std::erase_if(names, [typed](std::string_view name) { return !name.starts_with(typed); });
    if (!names.empty()) return names.size() == 1 ? names[0] : std::string_view();
  }
  return {};
}

}  // namespace vfarch::cli
