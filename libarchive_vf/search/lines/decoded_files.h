#pragma once

// A *decoded* file is one whose text is not its bytes: it is compressed, or in another encoding than UTF-8. Neither the
// grammar nor the index says anything about that text, so it is read from start to end, as a stream.

#include <memory>
#include <string>

#include "io/block_stream.h"
#include "search/lines/transcoder.h"
#include "search/scan/search_plan.h"

namespace vfarch::search {

/// Whether the options give an encoding for the files that have no byte-order mark.
bool names_encoding(const SearchOptions& options);

/// Whether the options have a file with that mark decoded.
bool is_decoded(format::ContentMark mark, const SearchOptions& options);

/// Sets each file's `is_decoded`. Where the packer recorded no mark, or may not have known it, it reads the first bytes
/// of those files alone whose name has a compressor's suffix, or that may hold a NUL, as UTF-16 does.
void choose_decoded_files(SearchPlan& plan, const SearchOptions& options, unsigned threads);

/// Whether the file is searched as compressed bytes. With `decompress`, a name such as "a.br" is taken at its word.
bool stays_compressed(const SearchPlan& plan, const PlannedFile& file, const SearchOptions& options);

struct DecodedText {
  std::unique_ptr<io::BlockStream> stream;
  Transcoder* transcoder = nullptr;  ///< The same object, if it is one.
};

/// `name` starts the messages about bytes that cannot be decompressed. Only the first `size` bytes are read.
DecodedText open_decoded(const SearchPlan& plan, const PlannedFile& file, const SearchOptions& options,
                         const std::string& name, std::uint64_t size = UINT64_MAX);

}  // namespace vfarch::search
