#pragma once

#include <string>

#include "format/segment/dictionary_file.h"

namespace vfarch::packing {

/// Its errors name the file, which may be a pipe.
format::DictionaryFile read_dictionary_file(const std::string& path);

}  // namespace vfarch::packing
