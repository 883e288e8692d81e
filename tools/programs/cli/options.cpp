#include "cli/options.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>

#include "cli/cache_options.h"
#include "cli/complete.h"
#include "cli/key_options.h"
#include "cli/mistakes.h"
#include "cli/output.h"
#include "cli/scan.h"
#include "cli/values.h"

namespace vfarch::cli {
namespace {

[[noreturn]] void finish() {
  flush_output();
  std::exit(kSuccess);
}

Syntax with_standard_options(const Syntax& syntax) {
  const auto help = [&syntax](bool with_advanced) {
    return [&syntax, with_advanced](const std::string&) {
      write_output(help_text(syntax, with_advanced));
      finish();
    };
  };
  Syntax whole = syntax;
  std::vector<Option>& rows = whole.options;
  for (Option& row : reader_key_options()) rows.push_back(std::move(row));
  rows.push_back(cache_dir_option());
  rows.push_back({std::ranges::count(rows, 'h', &Option::letter) == 0 ? 'h' : '\0', "help", "",
                  "list the usual options", help(false)});
  rows.push_back({0, "help-all", "", "list every option", help(true)});
  rows.push_back({0, "version", "", "print the version", [&syntax](const std::string&) {
                    print_version(syntax.command);
                    finish();
                  }});
  return whole;
}

/// Of an option that takes one value, the last counts. With these, losing the first can cost data: it changes where
/// something is written, or what is kept.
bool is_costly_to_override(const Syntax& syntax, const Option& row) {
  constexpr auto kNames = std::to_array<std::string_view>(
      {"output", "directory", "name", "prefix", "label", "generation", "at", "parity", "self-index", "checkpoint",
       "rotate", "owner", "group", "mtime", "charset", "strip-components", "min-gain"});
  if (row.repeats || row.value.empty() || syntax.command == "vfgrep") return false;
  return std::ranges::count(kNames, row.name) != 0 || (row.name.starts_with("keep-") && row.name != "keep-label");
}

void apply(const Item& item) {
  try {
    item.row->action(item.text);
  } catch (const UsageError& error) {
    throw UsageError(fmt::format("{}: {}", item.name(), error.what()));
  }
}

}  // namespace

std::vector<std::string_view> operand_words(const Syntax& syntax) {
  return split(syntax.operands.substr(0, syntax.operands.find(" -")), ' ');
}

std::vector<std::string> parse(const Syntax& syntax, Arguments arguments) {
  const Syntax whole = with_standard_options(syntax);
  if (arguments.size() > 1 && arguments[1] == kCompleteOption) {
    complete(whole, arguments.subspan(1));
    finish();
  }
  given_keys() = {};
  std::vector<std::string> operands;
  std::map<const Option*, std::string> values;
  for (const Item& item : scan(whole, arguments)) {
    if (item.kind == Item::Kind::operand) {
      operands.push_back(item.text);
    } else {
      check_option(whole, item);
      apply(item);
      if (!is_costly_to_override(whole, *item.row)) continue;
      std::string& before = values.try_emplace(item.row, item.text).first->second;
      if (before != item.text)
        warn(fmt::format("{} takes one value, so '{}' replaces '{}'", item.name(), item.text, before));
      before = item.text;
    }
  }
  check_operands(syntax, operands);
  return operands;
}

Action set_flag(bool& target) {
  return [&target](const std::string&) { target = true; };
}

Action set_text(std::string& target) {
  return [&target](const std::string& value) { target = value; };
}

Action add_text(std::vector<std::string>& target) {
  return [&target](const std::string& value) { target.push_back(value); };
}

Action set_size(std::uint64_t& target) {
  return [&target](const std::string& value) { target = parse_size(value); };
}

Action set_number(std::uint32_t& target, std::uint32_t least, std::uint32_t most) {
  return [&target, least, most](const std::string& value) {
    target = static_cast<std::uint32_t>(parse_number(value, least, most));
  };
}

Option threads_option(unsigned& threads) {
  constexpr unsigned kMostThreads = 1024;
  return {'j', "threads", "N", "use N threads (default: one for each core)", set_number(threads, 0, kMostThreads)};
}

Option generation_option(OpenOptions& open) {
  return {0, "generation", "N", "read this number, label or latest~N",
          [&open](const std::string& text) { open.generation_name = parse_generation(text); }};
}

Option at_option(OpenOptions& open) {
  return {0, "at", "TIME", "read the last generation up to this time",
          [&open](const std::string& text) { open.at = parse_local_time(text).seconds; }};
}

Option json_option(bool& json) { return {0, "json", "", "print JSON", set_flag(json)}; }

Option quiet_option(bool& quiet) { return {'q', "quiet", "", "print only warnings and errors", set_flag(quiet)}; }

}  // namespace vfarch::cli
