// Completion for both shells, from the same tables that parse the options. The words so far are scanned as a command
// line would be, and the placeholder of the last says what to offer: files, an archive's paths, or an option's values.

#include "cli/complete.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <optional>
#include <set>

#include "cli/open_archive.h"
#include "cli/output.h"
#include "cli/scan.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

/// The placeholders whose values the shell can find by itself.
constexpr auto kShellKinds = std::to_array<std::pair<std::string_view, std::string_view>>({{"ARCHIVE", "archives"},
                                                                                           {"DIR", "directories"},
                                                                                           {"FILE", "files"},
                                                                                           {"FIXED", "files"},
                                                                                           {"SOURCE", "files"},
                                                                                           {"USER", "users"},
                                                                                           {"GROUP", "groups"}});

/// What the words before the last one say.
struct Context {
  std::optional<Archive> archive;
  std::string_view next_operand;     ///< Its placeholder, without brackets and dots.
  const Option* awaiting = nullptr;  ///< The option whose value the last word is.
};

void answer(std::string_view kind, std::string_view lead, const std::vector<Candidate>& candidates = {},
            std::string_view typed = "") {
  print("{1}{0}{2}{0}", '\0', kind, lead);
  for (const Candidate& candidate : candidates) {
    if (candidate.text.starts_with(typed)) print("{1}{0}{2}{0}", '\0', candidate.text, candidate.description);
  }
}

/// Expands "~/" and "$NAME/" at the start of a path. The completion scripts expand nothing themselves, because a Tab
/// could then run a command.
std::string expand_start(const std::string& path) {
  const std::string first = path.substr(0, path.find('/'));
  const char* value = nullptr;
  if (first == "~" || first.starts_with('$')) value = std::getenv(first == "~" ? "HOME" : first.c_str() + 1);
  return value == nullptr ? path : value + path.substr(first.size());
}

Context read_context(const Syntax& syntax, Arguments arguments) {
  Context context;
  std::vector<std::string_view> placeholders = operand_words(syntax);
  std::vector<std::string> operands;
  std::string archive;
  OpenOptions open;
  for (const Item& item : scan(syntax, arguments)) {
    if (item.kind == Item::Kind::operand) operands.push_back(item.text);
    if (item.kind == Item::Kind::missing_value) context.awaiting = item.row;
    if (item.kind != Item::Kind::option) continue;
    if (item.row->value == "ARCHIVE" && item.row->name != "output") archive = item.text;
    if (item.row->name == "generation") generation_option(open).action(item.text);
    if (item.row->name == "identity") open.keys.identities.push_back(expand_start(item.text));
    if (item.row->name == "at") at_option(open).action(item.text);
    if (item.row->replaces_operand) {
      std::erase_if(placeholders,
                    [](std::string_view word) { return word.starts_with('[') && !word.ends_with("...]"); });
    }
  }

  const auto position = static_cast<std::size_t>(std::ranges::find(placeholders, "ARCHIVE") - placeholders.begin());
  if (position < std::min(operands.size(), placeholders.size())) archive = operands[position];
  if (is_archive(expand_start(archive))) context.archive = Archive::open(expand_start(archive), open);

  if (operands.size() < placeholders.size() || placeholders.back().find("...") != std::string_view::npos) {
    const std::string_view word = placeholders[std::min(operands.size(), placeholders.size() - 1)];
    const std::size_t start = word.starts_with('[') ? 1 : 0;
    context.next_operand = word.substr(start, word.find_first_of("].12") - start);
  }
  return context;
}

void offer_paths(const Archive& archive, const std::string& lead, std::string_view typed) {
  const std::string directory(typed.substr(0, typed.rfind('/') + 1));
  typed.remove_prefix(directory.size());
  std::vector<Candidate> names;
  archive.list(archive.resolve(directory).inode, [&](std::string_view name, const Stat& stat) {
    if (name.starts_with(typed)) names.push_back({fmt::format("{}{}", name, S_ISDIR(stat.mode) ? "/" : "")});
    return true;
  });
  answer("paths", lead + directory, names);
}

void offer_for(std::string_view placeholder, const Context& context, const std::string& lead, std::string_view typed) {
  if (placeholder == "PATH" && context.archive) return offer_paths(*context.archive, lead, typed);
  const auto* const known = std::ranges::find(kShellKinds, placeholder, [](const auto& pair) { return pair.first; });
  answer(known == kShellKinds.end() ? "nothing" : known->second, lead);
}

void offer_value(const Option& row, const Context& context, const std::string& lead, std::string_view typed) {
  std::vector<Candidate> words;
  for (const std::string_view choice : split(row.choices, ' ')) words.push_back({std::string(choice)});
  if (row.name == "generation" && context.archive) {
    std::set<std::string> labels;
    for (const Generation& each : context.archive->generations()) {
      words.push_back({std::to_string(each.number)});
      if (!each.label.empty() && labels.insert(each.label).second) words.push_back({each.label});
    }
  }
  words.empty() ? offer_for(row.value, context, lead, typed) : offer_words(words, typed, lead);
}

/// Completes "NAME" or "NAME=VALUE", where the names in `rows` are written after `dashes`.
void offer_option(const std::vector<Option>& rows, std::string_view dashes, const Context& context,
                  const std::string& lead, std::string_view typed);

/// As offer_value(), but the value may be a list of options, with commas between.
void offer_argument(const Option& row, const Context& context, const std::string& lead, std::string_view typed) {
  if (row.parts == nullptr) return offer_value(row, context, lead, typed);
  const std::size_t start = typed.rfind(',') + 1;
  offer_option(*row.parts, "", context, lead + std::string(typed.substr(0, start)), typed.substr(start));
}

void offer_option(const std::vector<Option>& rows, std::string_view dashes, const Context& context,
                  const std::string& lead, std::string_view typed) {
  std::vector<Candidate> words;
  for (const Option& row : rows) {
    if (row.help.empty()) continue;
    const std::string name = row.name.empty() ? std::string{'-', row.letter} : fmt::format("{}{}", dashes, row.name);
    if (typed.starts_with(name + '=')) {
      return offer_argument(row, context, lead + name + '=', typed.substr(name.size() + 1));
    }
    words.push_back({dashes.empty() && !row.value.empty() ? name + '=' : name, row.help});
    if (row.letter != 0 && !row.name.empty()) words.push_back({{'-', row.letter}, row.help});
  }
  offer_words(words, typed, lead);
}

}  // namespace

void offer_words(const std::vector<Candidate>& words, std::string_view typed, std::string_view lead) {
  answer("words", lead, words, typed);
}

void complete(const Syntax& syntax, Arguments arguments) {
  const std::string_view typed = arguments.back();
  const Arguments before = arguments.first(std::max<std::size_t>(arguments.size() - 1, 1));
  const Context context = read_context(syntax, before);
  if (context.awaiting != nullptr) {
    offer_argument(*context.awaiting, context, "", typed);
  } else if (typed.starts_with('-') && std::ranges::count(before, std::string_view("--")) == 0) {
    offer_option(syntax.options, "--", context, "", typed);
  } else {
    offer_for(context.next_operand, context, "", typed);
  }
}

}  // namespace vfarch::cli
