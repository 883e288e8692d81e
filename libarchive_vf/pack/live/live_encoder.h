#pragma once

#include "pack/encode/stream_writer.h"

namespace vfarch::packing {

/// Puts a stream into the content stream in pieces that may be small, and chooses their dictionary. For one thread.
class LiveEncoder {
 public:
  /// `dictionary` is one from a file, or null.
  LiveEncoder(ArchiveWriter& archive, const PackPlan& plan, const format::DictionaryFile* dictionary);

  void add(std::string_view bytes);

  /// Returns when at least the first `size` bytes of all that was added are written.
  void flush(std::uint64_t size, bool more_will_come);

 private:
  void store(std::size_t size, bool more_will_come);
  void choose_dictionary(std::string_view piece, bool more_will_come);

  const PackPlan plan_;
  StreamWriter stream_;
  bool is_imposed_;
  DictionaryPtr dictionary_;
  DriftWatch drift_;
  std::string pending_;
  std::uint64_t stored_ = 0;  ///< The bytes that came before those.
  std::string history_;
  std::size_t trained_on_ = 0;  ///< The size that the history had at the last training.
};

}  // namespace vfarch::packing
