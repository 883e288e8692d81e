#include "cli/text.h"

#include <algorithm>
#include <array>
#include <ctime>
#include <vector>

#include <fmt/format.h>

#include "vfarch/tooling/utf8.h"

namespace vfarch::cli {
namespace {

/// UTF-8 sorts as its code points do, so ranges of characters are ranges of strings.
bool is_control(std::string_view character) {
  const auto within = [&](std::string_view first, std::string_view last) {
    return first <= character && character <= last;
  };
  const auto follows = [&](std::string_view lead, std::string_view last_bytes) {
    return character.starts_with(lead) && last_bytes.find(character.back()) != std::string_view::npos;
  };
  // Beside C0 and C1: line separators and direction overrides (U+2028 to U+202E), and isolates (U+2066 to U+2069).
  return character < " " || within("\x7F", "\xC2\x9F") || follows("\xE2\x80", "\xA8\xA9\xAA\xAB\xAC\xAD\xAE") ||
         follows("\xE2\x81", "\xA6\xA7\xA8\xA9");
}

/// Edits from one word to the other, where a swap of neighbours is one edit.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::string escape(std::string_view bytes) {
  constexpr std::string_view kNamed = "\\\n\t\r";
  constexpr std::string_view kNames = "\\ntr";
  std::string text;
  while (!bytes.empty()) {
    const std::size_t length = utf8_length(bytes);
    const std::string_view character = bytes.substr(0, std::max<std::size_t>(length, 1));
    if (const std::size_t named = kNamed.find(bytes[0]); named != std::string_view::npos) {
      text += {'\\', kNames[named]};
    } else if (length == 0 || is_control(character)) {
      for (const char byte : character) text += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
    } else {
      text += character;
    }
    bytes.remove_prefix(character.size());
  }
  return text;
}

std::string human_size(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double value = static_cast<double>(bytes) / 1024;
  const char* unit = "KMGTPE";
  for (; value >= 1023.95; ++unit) value /= 1024;
  return fmt::format("{:.1f} {}iB", value, *unit);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string local_time(std::int64_t seconds) {
  const std::time_t time = seconds;
  std::tm parts{};
  if (localtime_r(&time, &parts) == nullptr) return fmt::format("@{}", seconds);
  std::array<char, 40> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%F %T", &parts)};
}

std::string_view closest(std::string_view word, std::span<const std::string_view> known) {
  std::string_view best;
  std::size_t best_distance = word.size() <= 4 ? 2 : 3;
  for (const std::string_view candidate : known) {
    const bool extends =
        word.size() > 2 && candidate.size() > 2 && (word.starts_with(candidate) || candidate.starts_with(word));
    const std::size_t distance = std::min(edit_distance(word, candidate), extends ? 1 : best_distance);
    if (distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

}  // namespace vfarch::cli
