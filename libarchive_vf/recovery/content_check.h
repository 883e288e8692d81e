#pragma once

#include <atomic>
#include <deque>
#include <map>
#include <mutex>
#include <set>

#include "read/catalog/catalog.h"
#include "recovery/number_list.h"
#include "recovery/stream_check.h"

namespace vfarch::recovery {

/// Verifies the digest of every content of every generation, each once. A digest is a sum over the blocks of a file, so
/// each segment, as it is decoded, adds its *share* to the contents that use it, in any order. The contents are taken
/// in batches, so that memory does not grow with their number, and a segment is decoded for each batch that uses it.
class ContentCheck {
 public:
  /// `stream` has been given all generations.
  ContentCheck(Inspection& inspection, StreamCheck& stream, const CheckOptions& options);

  /// Checks a generation's tables of contents and extents, and notes the contents not seen before. Call it for the
  /// oldest generation first. Returns whether this one still lists every content of those before it.
  bool add(const format::Trailer& trailer, const read::Catalog& catalog);

  /// Ends the adding. The whole stream has then been decoded, and each content that can be read verified.
  void finish();

  bool fails_its_digest(std::uint64_t number) const { return failed_.contains(number); }

 private:
  struct Content {
    format::ContentRecord record;
    std::vector<format::Extent> extents;
    std::atomic<std::uint64_t> shares = 0;
    std::atomic<std::uint64_t> bytes_left = 0;  ///< Bytes whose share is not in `shares` yet.
  };

  /// Consecutive digest blocks of a content. Only the last block of a file may be short.
  struct Blocks {
    Content* content;
    std::uint64_t offset;
    std::uint64_t length;
    std::uint64_t source = 0;  ///< In the content stream, if they lie in one range.

    void add(std::uint64_t share, std::uint64_t bytes) const {
      content->shares += share;
      content->bytes_left -= bytes;
    }
  };

  void add_content(const format::ContentRecord& record, std::vector<format::Extent> extents);
  void verify_batch(bool is_last);
  bool is_zero(const format::Extent& extent) const;
  void divide(Content& content);
  void digest_segment(std::size_t number, std::vector<Blocks> ranges);
  void digest_pieces(const Blocks& blocks);
  void advance(std::uint64_t bytes);

  Inspection& inspection_;
  StreamCheck& stream_;
  const CheckOptions& options_;

  // A hash of each content so far, to compare later generations with. A stray has a lower number than one before it.
  NumberList numbers_;
  std::deque<std::uint64_t> hashes_;
  std::map<std::uint64_t, std::uint64_t> strays_;

  std::set<std::uint64_t> failed_;
  std::uint64_t undigested_ = 0;
  std::vector<bool> is_decoded_;  ///< For each segment.

  std::deque<Content> batch_;
  std::vector<Blocks> in_ranges_;  ///< Digested as their segments are decoded.
  std::vector<Blocks> in_pieces_;  ///< Those in periodic extents and across extents, which are read apart.
  std::uint64_t run_bytes_ = 0;
  std::uint64_t left_out_ = 0;
  std::mutex mutex_;
  std::uint64_t bytes_done_ = 0;
  std::uint64_t bytes_total_ = 0;
};

}  // namespace vfarch::recovery
