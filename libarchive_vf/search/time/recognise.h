#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string_view>

#include "format/index/stamps.h"

namespace vfarch::search {

/// A file's form is known from so many of its first bytes, so it stays the same when the file grows.
inline constexpr std::size_t kFormSample = 64U << 10;

/// Gives the first `size` bytes of a file, or all of it. They last until the next call.
using SampleReader = std::function<std::string_view(std::size_t size)>;

/// Visits the lines that are not empty. A NUL ends one too, and the last need not end.
void for_each_sample_line(std::string_view sample, const std::function<void(std::string_view line)>& visit);

/// Nothing if the file's lines have no stamps of a known shape.
std::optional<format::StampForm> recognise_form(const SampleReader& read);

}  // namespace vfarch::search
