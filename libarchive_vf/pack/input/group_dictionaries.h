#pragma once

#include <future>
#include <span>
#include <vector>

#include "io/work_queue.h"
#include "pack/encode/dictionary_chooser.h"
#include "pack/input/file_order.h"

namespace vfarch::packing {

/// Gives each group of files its dictionary. Much of a training runs on one thread, so those for later groups run while
/// the earlier groups are stored. The results do not depend on that. For one thread.
class GroupDictionaries {
 public:
  /// The arguments must outlive this. With `is_capped`, memory allows only one training at a time.
  GroupDictionaries(std::span<const FileGroup> groups, const FileOpener& open, DictionaryChooser& chooser,
                    const PackPlan& plan, bool is_capped);

  /// That of the next group.
  DictionaryPtr next();

 private:
  bool can_work_ahead_for(std::size_t group) const { return group != 0 && chooser_.trains(groups_[group].new_bytes); }
  DictionaryChooser::Proposal propose(std::size_t group, unsigned threads) const;

  std::span<const FileGroup> groups_;
  const FileOpener& open_;
  DictionaryChooser& chooser_;
  const unsigned threads_;
  const unsigned ahead_;  ///< So many groups after the present one are started.
  std::size_t next_ = 0;
  std::vector<std::future<DictionaryChooser::Proposal>> proposals_;  ///< By group. Valid for those that are started.
  io::WorkQueue queue_;                                              ///< Last, so that its threads end first.
};

}  // namespace vfarch::packing
