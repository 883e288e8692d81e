#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "vfarch/archive.h"

namespace vfarch::cli {

/// Opens the archive that `operands[position]` names, with the command line's keys, and with warnings on standard error
/// unless `options` takes them. Where that is no archive but another operand is, the error says that the arguments are
/// in the wrong order.
Archive open_archive(std::span<const std::string> operands, std::size_t position, OpenOptions options,
                     Archive (*open)(const std::string&, const OpenOptions&) = Archive::open);

/// Whether it says that a key is missing or wrong.
bool is_about_key(const Error& error);

/// Whether `path` is a regular file that is an archive, be it a damaged, a newer or an encrypted one.
bool is_archive(const std::string& path);

/// Whether OpenOptions::read_ahead is worth setting. It needs a third core, because two are busy already: one decodes,
/// and one runs the program that takes the bytes.
bool has_core_for_read_ahead();

}  // namespace vfarch::cli
