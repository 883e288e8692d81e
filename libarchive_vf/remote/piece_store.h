#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <stop_token>
#include <vector>

#include "remote/guesser.h"
#include "remote/http/fork.h"
#include "remote/http/message.h"

namespace vfarch::remote {

/// The bytes of a remote archive that are in memory or on their way, as pieces that do not overlap. A piece is whole
/// blocks, and one request. A reader waits only for the pieces that it needs, and loads those itself that no worker
/// has begun. Workers exist only while there are pieces to load. Thread-safe, also across a fork.
class PieceStore {
 public:
  struct Supplier {
    /// Gives all of the range, or throws. Many threads call it at once.
    std::function<std::string(Range, const std::stop_token&)> load;

    /// Whether loading the range needs no server.
    std::function<bool(Range)> is_at_hand;

    /// How long the destructor lets loads finish, where their bytes would be of use later.
    Clock::duration grace{};
  };

  /// Of an archive of `size` bytes it keeps about `memory`, and drops the least recently used.
  PieceStore(std::uint64_t size, std::uint64_t memory, Supplier supplier)
      : size_(size), memory_(memory), supplier_(std::move(supplier)), guesser_(size, memory) {}
  PieceStore(const PieceStore&) = delete;
  PieceStore& operator=(const PieceStore&) = delete;
  ~PieceStore();

  /// Takes whole blocks that were fetched otherwise, and that no piece has.
  void add(std::uint64_t offset, std::string bytes);

  /// The range lies within the archive.
  void read(std::uint64_t offset, std::span<char> out);

  // As ByteSource's.
  void fetch(const io::Needs& needs);
  std::uint64_t window() const { return memory_ / 2; }

 private:
  struct Piece;
  using PiecePointer = std::shared_ptr<Piece>;
  using Lock = std::unique_lock<Mutex>;

  struct Piece {
    enum class State { queued, loading, ready, failed };

    Range range;
    State state = State::queued;
    std::uint64_t unread_steps = 0;  ///< Of a guess: a bit for each Guesser::kStepSize that nobody has asked for.
    bool is_paid = false;            ///< From the Guesser's credit.
    std::vector<bool> used_blocks;   ///< Empty until one is read.
    std::string bytes;               ///< All of the range once it is ready, and fixed from then on.
    std::exception_ptr failure;
    std::list<PiecePointer>::iterator place;  ///< In `ready_`.
  };

  /// All that threads hold on to.
  struct Activity {
    std::deque<PiecePointer> queue;
    std::condition_variable_any changed;
    std::stop_source stop;
    std::size_t workers = 0;
    std::uint64_t awaited = 0;  ///< The size of the pieces that are queued or loading.
  };

  // All of these need the lock.
  Activity& activity();
  std::vector<PiecePointer> pieces_in(Range range) const;
  std::vector<Range> gaps_in(Range range) const;
  bool has_room_for(std::uint64_t size) { return activity().awaited + size <= memory_ / 4 * 3; }

  /// How much of the range would have to come from the server.
  std::uint64_t missing_size(Range range) const;

  /// Notes that the range is needed now, and returns whether a guess has brought a step of it that was not needed
  /// before.
  bool meets_guess(Range range);
  void note_use(Piece& piece, Range wanted);

  /// Returns true, so that it can end an `admit`.
  bool charge(Piece& piece);
  void guess_after(Range needed);

  /// Queues the gaps in pieces of up to `piece_size`, as long as `admit` agrees.
  void queue_gaps(Range range, std::uint64_t piece_size, const std::function<bool(Piece&)>& admit);

  void start_workers();
  void work();
  void load(PiecePointer piece, Lock& lock);
  void keep(const PiecePointer& piece);

  const std::uint64_t size_;
  const std::uint64_t memory_;
  const Supplier supplier_;

  Mutex mutex_;
  std::map<std::uint64_t, PiecePointer> pieces_;  ///< By their ends.
  std::list<PiecePointer> ready_;                 ///< The least recently used first.
  std::uint64_t ready_size_ = 0;  ///< Theirs. With what is awaited, it passes the memory by one read at most.
  bool has_dropped_ = false;
  Guesser guesser_;
  PerProcess<Activity> activity_;
};

}  // namespace vfarch::remote
