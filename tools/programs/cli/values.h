#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "vfarch/pack.h"

namespace vfarch::cli {

// Each parser takes the whole text, or throws a UsageError that shows a form that works.

std::uint64_t parse_number(std::string_view text, std::uint64_t least = 0, std::uint64_t most = UINT64_MAX);

/// "4096", "64M", "64MiB", "64mb", "1.5 G". Every unit is a power of 1024.
std::uint64_t parse_size(std::string_view text);

/// As parse_size(), for what must fit 32 bits.
std::uint32_t parse_small_size(const std::string& text);

/// From 1 to 100, with or without its sign.
unsigned parse_percent(std::string_view text);

/// As parse_size(), for a cap on memory. A small number is taken for one that lacks its unit.
std::uint64_t parse_memory(const std::string& text);

inline constexpr std::string_view kSelfIndexMethods = "slp esp";

/// One of those, or nothing for the first.
SelfIndexMethod parse_self_index(const std::string& name);

/// Seconds since 1970, as in "0" or "@-1.5", or "2024-02-29" with an optional "T13:05:00" and an offset from UTC.
Timestamp parse_time(const std::string& text);

/// As parse_time(), but a time without an offset is local. Also "now", "today", "yesterday", today's "14:00", and a
/// time ago: "-90s", "-1h30m", "-3d", "-2w". A bare number needs its "@", since "2024" or "1400" could mean much else.
Timestamp parse_local_time(const std::string& text);

/// "10m" or "1h30m", in seconds, of which there is at least one.
std::int64_t parse_duration(std::string_view text);

/// A name for OpenOptions::generation_name. Only the archive can tell whether a label exists.
std::string parse_generation(const std::string& text);

/// A number, or a name that this machine knows.
std::uint32_t parse_user(const std::string& text);
std::uint32_t parse_group(const std::string& text);

/// The parts between separators that are not empty.
std::vector<std::string_view> split(std::string_view text, char separator);

}  // namespace vfarch::cli
