#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "read/signed/signatures.h"

namespace vfarch::read {

/// What is read in the place of the parity that follows a signature, which no signature covers.
enum class UnsignedParity {
  zeros,
  as_it_is,  ///< For a caller that has verify_signed_parity() compute it again.
};

/// An archive up to a signed trailer. It gives only bytes that the signature covers, and throws a damaged Error for a
/// read that touches a block of any others. Thread-safe.
class SignedSource final : public io::ByteSource {
 public:
  /// `key` has signed `end`: see verify_signature().
  SignedSource(std::shared_ptr<const io::ByteSource> unverified, const SignedEnd& end, const keys::PublicKey& key,
               UnsignedParity parity = UnsignedParity::zeros);

  const std::string& name() const override { return file_.path(); }
  std::uint64_t size() const override { return end_.trailer.end(); }
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override;

  std::uint64_t window(io::Need need) const override { return unverified()->window(need); }
  void prepare(const io::Needs& needs) const override;
  io::SourceTraits traits() const override;

  /// Announces the last tables, which the nodes have pushed away from the archive's end.
  void announce_tables() const;

  /// The same signature over other bytes, such as a copy.
  std::shared_ptr<const SignedSource> over(std::shared_ptr<const io::ByteSource> bytes, UnsignedParity parity) const {
    return std::make_shared<const SignedSource>(std::move(bytes), end_, key_, parity);
  }

  const std::shared_ptr<const io::ByteSource>& unverified() const { return file_.source(); }
  const SignedEnd& end() const { return end_; }
  const keys::PublicKey& key() const { return key_; }
  const format::TreeShape& shape() const { return shape_; }

  /// An entry of the tree, verified, by its number in its level. The level above the root has the root's.
  std::string entry(unsigned level, std::uint64_t number) const;

 private:
  /// Verified bytes by their number, each in the one slot that its number gives it.
  class Slots {
   public:
    explicit Slots(std::size_t count) : slots_(count) {}
    std::shared_ptr<const std::string> find(std::uint64_t number) const;
    std::shared_ptr<const std::string> keep(std::uint64_t number, std::string bytes);
    std::size_t count() const { return slots_.size(); }

   private:
    mutable std::mutex mutex_;
    std::vector<std::pair<std::uint64_t, std::shared_ptr<const std::string>>> slots_;
  };

  std::shared_ptr<const std::string> node(unsigned level, std::uint64_t number) const;
  io::Range place_of_leaf(std::uint64_t number) const;
  void add_leaves(std::span<const io::Range> ranges, std::vector<io::Range>& all) const;

  // Each fills the start of `out` from its part of the archive, and returns with how many bytes.
  std::size_t read_tree_part(std::uint64_t offset, std::span<char> out) const;
  std::size_t read_nodes_part(std::uint64_t offset, std::span<char> out) const;
  std::size_t read_last_part(std::uint64_t offset, std::span<char> out) const;

  const std::vector<format::TreeHash>& hashes_of_nodes_part() const;

  const ArchiveFile file_;
  const SignedEnd end_;
  const keys::PublicKey key_;
  const format::TreeShape shape_;
  const UnsignedParity parity_;
  mutable Slots leaves_;    ///< The nodes of level 0.
  mutable Slots branches_;  ///< The higher ones.
  mutable Slots edges_;     ///< Blocks in which a read ended. The next one often starts there.
  mutable std::mutex nodes_part_mutex_;
  mutable std::vector<format::TreeHash> nodes_part_;  ///< Empty until all of them are verified, and then unchanged.
};

}  // namespace vfarch::read
