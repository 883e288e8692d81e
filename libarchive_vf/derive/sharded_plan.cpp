// The first step of a sharded pack. It is the one that does not divide among machines, so it opens only the files of
// a sample of bounded size, and large ones.

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "derive/shards/shard_cutter.h"
#include "io/path.h"
#include "pack/assembly.h"
#include "pack/input/file_order.h"
#include "pack/input/output_as_input.h"
#include "pack/input/scanner.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"

namespace vfarch {
namespace packing {
namespace {

/// The dictionaries are trained on so many stretches of the files, taken as if they lay end to end.
constexpr std::uint64_t kStretches = 4096;
constexpr std::uint64_t kStretchSize = 8192;
constexpr std::size_t kMaxSampleItems = 32U << 10;

constexpr std::uint64_t kLeastSparseSize = 4U << 20;

/// Not the plan's window, which depends on the cap on memory.
constexpr std::size_t kWindowFiles = 1U << 19;

/// Unless their number is given, shards grow with the square root of the input, as their number does: from this size
/// for one, to 4 GiB for 256.
constexpr double kLeastShardSize = 16U << 20;

void check_job(const ShardedPack& job) {
  const PackOptions& options = job.options;
  const Settings checked(job.input, job.output, options);
  if (options.append || options.decompress || !options.dictionary.empty() || options.method == Method::lt_repair ||
      job.output == "-") {
    throw Error(ErrorKind::invalid_argument,
                "a pack in shards cannot append, decompress, take a dictionary file, use "
                "the method lt-repair, or write to standard output");
  }
  refuse_output_as_input(job.input, job.output, checked.encoding.dictionary);
  // Only for their Errors, before all the work.
  Output::create(job.output, options.overwrite, Reading::none);
  read_recipients(options.keys.recipients, options.keys.recipients_files);
}

std::string recipe_of(const ShardedPack& job) {
  const PackOptions& options = job.options;
  std::string recipe =
      fmt::format("{} {} {} {} {} {} {} {} {} {} {} {}", VFARCH_VERSION, job.shard_count, options.level,
                  Settings(options).encoding.memory, static_cast<int>(options.method), options.segment_size,
                  options.width, options.dictionary_size.value_or(UINT32_MAX), options.index_stride,
                  static_cast<int>(options.coding), options.portable, options.dereference);
  for (const std::string& path : job.input.paths) format::put_text(recipe, path);
  return recipe;
}

class Planner {
 public:
  explicit Planner(const ShardedPack& job)
      : job_(job),
        options_(without_extras(job.options)),
        folder_(job.folder, job.options.keys),
        earlier_(folder_.find(StoredPlan::kName)),
        assembly_(folder_.create(StoredPlan::kName, Reading::none), nullptr, options_),
        tree_(assembly_.begin()),
        scanner_(tree_, options_, assembly_.archive().output(), assembly_.reporter()),
        outline_{recipe_of(job)} {}

  ShardPlan run() {
    scan();
    const bool resumes = earlier_ && earlier_->outline().recipe == outline_.recipe;
    std::vector<std::uint64_t> sizes =
        cut(resumes ? std::span(earlier_->outline().shards) : std::span<Outline::Shard>());
    std::uint64_t number = 0;
    for (const std::string& payload : resumes ? earlier_->dictionaries() : train())
      assembly_.archive().write_listed(format::kDictionarySection, ++number, payload);
    if (earlier_) note_stale_shards();
    assembly_.archive().write_listed(kOutlineSection, 0, outline_.encode());
    assembly_.end({});
    return {token_of(outline_), std::move(sizes), assembly_.commit().problems};
  }

 private:
  void scan() {
    for (const std::string& own : {job_.folder, job_.output}) {
      if (struct stat status{}; ::stat(own.c_str(), &status) == 0) scanner_.ignore({status.st_dev, status.st_ino});
    }
    scanner_.scan(job_.input, tree_.make_directories(Tree::kRoot, io::split_path(options_.selection.prefix)));
    for (std::size_t i = 0; i < scanner_.files().size(); ++i) bytes_ += data_size(file_at(scanner_.files(), i));
  }

  /// A large file's holes do not count, or a sparse one would seem to be most of the work.
  std::uint64_t data_size(const PendingFile& file) const {
    return file.size < kLeastSparseSize ? file.size : std::min(file.size, scanner_.open(file)->data_size());
  }

  std::vector<std::uint64_t> cut(std::span<const Outline::Shard> earlier) {
    const std::uint64_t total = bytes_ + scanner_.files().size() * weight_of(0);
    const auto chosen = static_cast<std::uint64_t>(std::sqrt(static_cast<double>(total) / kLeastShardSize));
    const std::uint64_t count = job_.shard_count != 0 ? job_.shard_count : std::max<std::uint64_t>(chosen, 1);
    // Each cut through a file adds the weight of a file.
    ShardCutter cutter(assembly_.archive(), outline_, total / count + 2 * weight_of(0), earlier);
    for_each_window(scanner_.files(), kWindowFiles, [&](std::span<const PendingFile> files) {
      for (const PendingFile* file : order_by_similarity(files)) {
        const ShardItem item{file->path, scanner_.disk_path(file->origin, file->path), file->size,
                             tree_[file->node].mtime, file->change_time};
        const std::uint64_t data = data_size(*file);
        cutter.add(item, data);
        add_to_sample(item, data);
      }
    });
    return cutter.finish();
  }

  void add_to_sample(ShardItem item, std::uint64_t data_size) {
    const std::uint64_t step = std::max(kStretchSize, bytes_ / kStretches);
    for (std::uint64_t at = 0; at < data_size;) {
      const std::uint64_t phase = (passed_ + at) % step;
      const std::uint64_t length = std::min(data_size - at, (phase < kStretchSize ? kStretchSize : step) - phase);
      // A stretch may hold thousands of tiny files, of which the first few must do.
      if (phase < kStretchSize &&
          sample_.size() < (passed_ + at) / step * (kMaxSampleItems / kStretches) + kStretches) {
        item.begin = at * (item.size / data_size);
        item.end = item.begin + length;
        sample_.push_back(item);
      }
      at += length;
    }
    passed_ += data_size;
  }

  /// One dictionary for each kind of file that the sample has much of, unless another's serves it as well.
  std::vector<std::string> train() {
    ContentStages& stages = assembly_.stages(tree_.size(), false);
    const PackPlan& plan = stages.plan;
    Tree tree(assembly_.pool());
    ShardFiles sample(tree, options_.selection, assembly_.reporter());
    for (const ShardItem& item : sample_) sample.add(item);
    const FileOpener open = [&](const PendingFile& file) { return sample.open(file); };
    const std::uint64_t scale = std::max<std::uint64_t>(1, bytes_ / (kStretches * kStretchSize));
    std::vector<std::string> payloads;
    for_each_window(sample.files(), sample_.size(), [&](std::span<const PendingFile> files) {
      for (const FileGroup& group : group_files(files, open, plan.threads)) {
        const DictionaryPtr chosen = stages.stream.dictionaries().choose(
            sample_group(group, open, plan.sample_size, plan.threads), group.new_bytes * scale);
        if (chosen->number != 0 && std::ranges::count(payloads, chosen->payload) == 0)
          payloads.push_back(chosen->payload);
      }
    });
    return payloads;
  }

  /// They are removed with the rest. Until then, a run with the earlier options can still use them.
  void note_stale_shards() {
    std::set<std::string> names(earlier_->outline().stale.begin(), earlier_->outline().stale.end());
    for (const Outline::Shard& shard : earlier_->outline().shards) names.insert(shard.name);
    for (const Outline::Shard& shard : outline_.shards) names.erase(shard.name);
    outline_.stale.assign(names.begin(), names.end());
  }

  const ShardedPack& job_;
  const Settings options_;
  const ShardFolder folder_;
  const std::optional<StoredPlan> earlier_;
  Assembly assembly_;
  Tree& tree_;
  Scanner scanner_;
  Outline outline_;
  std::uint64_t bytes_ = 0;   ///< Of all files, less the holes of large ones.
  std::uint64_t passed_ = 0;  ///< Of those, in the files that have been cut into shards.
  std::vector<ShardItem> sample_;
};

}  // namespace
}  // namespace packing

ShardPlan plan_shards(const ShardedPack& job) {
  packing::check_job(job);
  try {
    return packing::Planner(job).run();
  } catch (const Error&) {
    if (!is_url(job.folder)) ::rmdir(job.folder.c_str());  // If it is empty, this step has just made it.
    throw;
  }
}

}  // namespace vfarch
