#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace vfarch::cli {

/// Makes bytes safe to show: controls, marks that reorder text, and whatever is not UTF-8 become \n, \t, \r or \xNN,
/// and a backslash is doubled.
std::string escape(std::string_view bytes);

/// "512 B", "1.5 KiB", "20.0 GiB".
std::string human_size(std::uint64_t bytes);

/// "1 file", "2 files".
std::string counted(std::uint64_t count, std::string_view noun);

/// "2024-02-29 13:05:00" in the local time zone, or "@SECONDS" where the calendar ends.
std::string local_time(std::int64_t seconds);

/// The one of `known` that `word` is most likely a slip for, or nothing.
std::string_view closest(std::string_view word, std::span<const std::string_view> known);

}  // namespace vfarch::cli
