#pragma once

#include <optional>
#include <string_view>

namespace vfarch::tree {

/// How many of a file's first bytes these functions want, unless the file is shorter.
inline constexpr std::size_t kIdentifiedBytes = 68U << 10;

inline constexpr std::string_view k7zMagic = "7z\xBC\xAF\x27\x1C";

/// `compressed` is what decompress::open() reads.
enum class Container { tar, cpio, zip, seven_zip, iso, compressed, unknown };

Container identify(std::string_view start);

/// Whether it is one of the rarer compressions and wrappers, which libarchive removes.
bool is_other_compression(std::string_view start);

/// What a file that cannot be read is, such as "a RAR archive", if that can be told.
std::optional<std::string_view> name_of_format(std::string_view start);

/// Whether a disc image has a UDF filesystem, alone or beside ISO 9660.
bool has_udf(std::string_view start);

/// Whether it looks like an executable or a script. Any text may be a script.
bool is_program(std::string_view start);

/// Whether a zip is likely enough to stand behind these bytes that a pipe is worth copying to find out.
bool may_hold_zip(std::string_view start);

}  // namespace vfarch::tree
