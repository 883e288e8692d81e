#pragma once

#include <string>

#include "cli/json.h"
#include "cli/text.h"
#include "vfarch/archive.h"

namespace vfarch::commands {

/// The members that every listing of generations starts with.
inline cli::JsonObject json_of(const Generation& generation) {
  cli::JsonObject json;
  json.number("number", generation.number).text("label", generation.label);
  return generation.date ? json.number("date", *generation.date) : json.null("date");
}

inline std::string date_of(const Generation& generation) {
  return generation.date ? cli::local_time(*generation.date) : "-";
}

}  // namespace vfarch::commands
