#pragma once

#include <string>
#include <string_view>

#include "pack/encode/stream_writer.h"

namespace vfarch::packing {

/// Chooses the dictionary for a stream that must be written in pieces, which may be small. For one thread.
class LiveDictionary {
 public:
  /// `is_imposed` says that the stream's chooser has a dictionary from a file.
  LiveDictionary(StreamWriter& stream, const PackPlan& plan, bool is_imposed)
      : stream_(stream), plan_(plan), is_imposed_(is_imposed), dictionary_(stream.dictionaries().none()) {}

  /// Call it before each piece is stored.
  void prepare(std::string_view piece, bool more_will_come);

 private:
  void choose(std::string_view piece, bool more_will_come);

  StreamWriter& stream_;
  const PackPlan& plan_;
  const bool is_imposed_;
  bool is_first_ = true;
  DictionaryPtr dictionary_;
  DriftWatch drift_;
  std::string history_;         ///< At most plan.sample_size bytes.
  std::size_t trained_on_ = 0;  ///< The size that the history had at the last training.
};

}  // namespace vfarch::packing
