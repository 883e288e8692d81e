#include "colors.h"

#include <array>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "cli/values.h"

namespace vfarch::cli {
namespace {

constexpr auto kCapabilities = std::to_array<std::pair<std::string_view, std::string GrepColors::*>>({
    {"mt", &GrepColors::selected_match},
    {"mt", &GrepColors::context_match},
    {"ms", &GrepColors::selected_match},
    {"mc", &GrepColors::context_match},
    {"sl", &GrepColors::selected_line},
    {"cx", &GrepColors::context_line},
    {"fn", &GrepColors::path},
    {"ln", &GrepColors::line_number},
    {"bn", &GrepColors::offset},
    {"se", &GrepColors::separator},
});

/// Anything else could make the terminal do more than change its colour.
bool is_color(std::string_view value) { return value.find_first_not_of("0123456789;") == std::string_view::npos; }

std::string_view variable(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

GrepColors GrepColors::from_environment() {
  const std::string_view older = variable("GREP_COLOR");
  const std::string match(!older.empty() && is_color(older) ? older : "01;31");
  GrepColors colors{match, match, "", "", "35", "32", "32", "36"};
  for (const std::string_view item : split(variable("GREP_COLORS"), ':')) {
    const std::string_view name = item.substr(0, item.find('='));
    const bool has_value = name != item;
    const std::string_view value = item.substr(name.size() + (has_value ? 1 : 0));
    if (name.empty() || !is_color(value)) break;  // As in grep, what came before a mistake holds.
    colors.swaps_lines |= name == "rv";
    colors.erases &= name != "ne";
    for (const auto& [capability, member] : kCapabilities) {
      if (has_value && name == capability) colors.*member = value;
    }
  }
  return colors;
}

}  // namespace vfarch::cli
