#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "generation_tree.h"

namespace vfarch::fusefs {

/// The generations up to the last of `trees`, each as a directory, with links by date, by label and to the last.
class HistoryTree : public FixedTree {
 public:
  explicit HistoryTree(std::shared_ptr<GenerationTrees> trees);

  Stat stat(Node node) override;
  std::optional<Entry> lookup(Node directory, std::string_view name) override;
  void list(Node directory, std::uint64_t handle, std::uint64_t skip, const Visitor& visit) override;
  File file(Node node) override;
  std::string link_target(Node node) override;
  std::vector<Attribute> attributes(Node node) override;
  Generation generation() override { return last_; }
  Place place_of(Node node) const override;

 private:
  struct Link {
    std::string name;
    std::uint32_t generation = 0;
  };

  struct Links {
    std::array<std::vector<Link>, 2> by_directory;  ///< By date and by label, each sorted by name.
    std::vector<std::int64_t> dates;                ///< Of each generation, from the first. 0 for none.
  };

  Node node_at(Place place) const;
  Entry entry_in(std::uint32_t generation, Entry entry) const;
  Entry own_entry(InodeNumber inode);
  void list_root(std::uint64_t skip, const Visitor& visit);
  const Links& links();

  const std::shared_ptr<GenerationTrees> trees_;
  const Generation last_;
  std::mutex mutex_;
  std::optional<Links> links_;  ///< Once set, it never changes.
};

}  // namespace vfarch::fusefs
