// Turns a level into the parameters of a pack. A row of kLevels gives them for fixed widths, and the coding or the
// method then adapts them. Under a cap on memory, fit() adds up estimates of what each part needs, and cuts the plan
// down.

#include "pack/plan/pack_plan.h"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "format/segment/segment.h"
#include "grammar/methods/esp_grammar.h"
#include "grammar/methods/re_pair.h"

namespace vfarch::packing {
namespace {

constexpr std::uint64_t kMiB = 1U << 20;

struct Level {
  double step;
  std::uint32_t min_local_count;  ///< Rules that are used only twice save little, and take the most rounds to find.
  unsigned reparses;
  std::uint32_t sample_mib;
  std::uint32_t phrases;
  std::uint32_t min_count;
  std::uint32_t min_repeat;
  std::uint32_t stride;  ///< The boundary index is about 1.1% of the archive at 64, and 0.6% at 128.
};

constexpr std::array<Level, 9> kLevels{{
    {16, 3, 0, 1, 16'000, 3, 8192, 64},
    {8, 2, 0, 2, 32'000, 3, 8192, 64},
    {4, 2, 0, 4, 48'000, 3, 4096, 64},
    {4, 2, 0, 6, 64'000, 3, 4096, 64},
    {3, 2, 0, 8, 96'000, 3, 4096, 64},
    {2, 2, 0, 16, 160'000, 3, 2048, 64},
    {2, 2, 1, 16, 160'000, 2, 1024, 64},
    {2, 2, 2, 24, 256'000, 2, 512, 128},
    {2, 2, 5, 24, 256'000, 2, 256, 128},
}};

/// Level 1 makes one sweep for each of these thresholds, in place of the rounds.
constexpr std::array<std::uint32_t, 4> kQuickestSweeps{3, 3, 3, 3};

/// What the compact coding has in place of a level's own parameters.
struct CompactLevel {
  int last_level;  ///< The row serves the levels after the row before, up to this one.
  std::uint32_t segment_mib;
  grammar::CompactEffort effort;
};

constexpr std::array<CompactLevel, 4> kCompactLevels{{
    {3, 4, grammar::CompactEffort::greedy},
    {7, 2, grammar::CompactEffort::quick},
    {8, 4, grammar::CompactEffort::thorough},
    {9, 16, grammar::CompactEffort::utmost},
}};

/// A shorter repeat costs more as an extent than as a copy: at 256 bytes, JSON and logs grow by 2%.
constexpr std::uint32_t kCompactMinRepeat = 1024;

/// A larger dictionary gains nothing where there are copies, so no compact level has more than this one's.
constexpr int kCompactDictionaryLevel = 5;

/// A stream is read this far ahead, to train on it.
constexpr std::size_t kStreamWindow = 32 * kMiB;

/// Wider codewords gain under 1%, and make a segment's head, and so its first read, twice as slow for each bit.
constexpr unsigned kDefaultWidth = 14;

/// Higher levels use the compact coding.
constexpr int kLastFixedLevel = 6;

/// At lower levels a trial of the files' order would take too large a part of the time.
constexpr int kFirstOrderTryingLevel = 8;

// What the parts of a pack need at most, in bytes: measured on the benchmark's corpora and on noise, and rounded up.

constexpr std::uint64_t kListsPerInode = 350;
constexpr std::uint64_t kPerWindowFile = 300;

/// Similar files come together only within a window, so it is as large as can be afforded.
constexpr std::uint64_t kMaxWindowFiles = 1U << 19;
constexpr std::uint64_t kMinWindowFiles = 1U << 12;

std::uint64_t worker_memory(const PackPlan& plan) {
  if (plan.compact) {
    const std::size_t segment =
        plan.blocked.segment_size != 0 ? plan.blocked.segment_size : std::min(plan.compact_size, plan.chunk_size);
    return 4 * kMiB + plan.chunk_size * 3 + std::max<std::uint64_t>(16 * kMiB, segment * 24);
  }
  const std::uint64_t builder = plan.blocked.find_rules ? 48 : plan.blocked.reparses > 0 ? 24 : 10;
  return 4 * kMiB + plan.chunk_size * (builder + 3);
}

std::uint64_t shared_memory(const PackPlan& plan) {
  constexpr std::uint64_t kProgram = 16 * kMiB;
  const std::uint64_t training = plan.method == Method::lt_repair ? 48 : 20;
  const std::uint64_t dictionaries = plan.sample_size * training + std::uint64_t{plan.max_phrases} * 400;
  return kProgram + kReadBackCache + (std::uint64_t{8} << plan.anchor_bits) +
         (plan.window_chunks + 2) * plan.chunk_size + dictionaries;
}

/// Halves the sample or the chunks, which saves memory and costs some size. False if both are at their least.
bool shrink(PackPlan& plan) {
  constexpr std::size_t kMinChunk = 512U << 10;
  if (plan.sample_size > plan.chunk_size / 2) {
    plan.sample_size /= 2;
    plan.max_phrases = std::min<std::uint32_t>(plan.max_phrases, static_cast<std::uint32_t>(plan.sample_size / 32));
  } else if (plan.chunk_size > kMinChunk && plan.chunk_size / 2 >= plan.blocked.segment_size) {
    plan.chunk_size /= 2;
    --plan.anchor_bits;
  } else {
    return false;
  }
  return true;
}

/// Shrinks the buffers until one thread fits, and then adds threads, so that the output never depends on the number of
/// cores. Of the cap, the lists may claim a quarter and the window a sixth. They also get what the threads leave.
void fit(PackPlan& plan, std::uint64_t cap, std::uint64_t inodes, bool streaming, std::uint64_t catalog_cache) {
  std::uint64_t lists = std::min(inodes * kListsPerInode, cap / 4);
  std::uint64_t window = streaming ? (inodes > 1 ? member_window_size(cap) : 0)
                                   : std::min(std::min(inodes, kMaxWindowFiles) * kPerWindowFile, cap / 6);
  const auto buffers = [&] { return shared_memory(plan) + worker_memory(plan); };
  while (buffers() + lists + window + catalog_cache > cap && shrink(plan)) {
  }
  if (buffers() > cap) {
    throw Error(ErrorKind::refused,
                fmt::format("a memory cap of {} MiB is too small for this input; it needs at least {} MiB", cap / kMiB,
                            format::divide_up(buffers(), kMiB)));
  }
  std::uint64_t left = cap - buffers();
  const auto take = [&](std::uint64_t wanted) {
    const std::uint64_t taken = std::min(wanted, left);
    left -= taken;
    return taken;
  };
  take(catalog_cache);
  lists = take(lists);
  window = take(window);
  plan.window_files = std::max(kMinWindowFiles, window / kPerWindowFile);
  plan.threads = static_cast<unsigned>(std::min<std::uint64_t>(plan.threads, 1 + left / worker_memory(plan)));
  take((plan.threads - 1) * worker_memory(plan));
  plan.list_memory = std::max<std::uint64_t>(1, lists + left / 4 * 3);
}

void find_rules_exactly(grammar::Grammar& grammar, grammar::LeafLengths lengths, std::size_t max_rules) {
  grammar = grammar::re_pair(grammar.sequence, lengths, {format::kMaxPhrase, static_cast<std::uint32_t>(max_rules)});
}

void find_rules_by_esp(grammar::Grammar& grammar, grammar::LeafLengths lengths, std::size_t max_rules) {
  grammar = grammar::esp_grammar(grammar.sequence, lengths, format::kMaxPhrase, max_rules);
}

/// ESP starts from single bytes, as in its papers, and left-tall Re-Pair has no local rules. So each has one source of
/// phrases where the others have two, and needs the widest codewords.
void adapt_to_method(PackPlan& plan, const Encoding& options) {
  if (plan.method == Method::blocked) return;
  plan.blocked.reparses = 0;
  if (plan.method == Method::repair) {
    plan.blocked.find_rules = find_rules_exactly;
    return;
  }
  if (options.width == 0) plan.blocked.width = format::kMaxWidth;
  if (plan.method == Method::esp) {
    plan.blocked.find_rules = find_rules_by_esp;
    plan.max_phrases = options.dictionary_size.value_or(0);
  }
}

void adapt_to_compact(PackPlan& plan, const Encoding& options) {
  const CompactLevel& level = *std::ranges::lower_bound(kCompactLevels, options.level, {}, &CompactLevel::last_level);
  plan.effort = level.effort;
  plan.compact_size = level.segment_mib * kMiB;
  plan.chunk_size = std::max(plan.chunk_size, plan.compact_size);
  plan.window_chunks = std::min(plan.window_chunks, format::divide_up(kStreamWindow, plan.chunk_size));
  plan.stride = options.index_stride;
  if (options.level > kLastFixedLevel) plan.min_repeat = kCompactMinRepeat;
}

bool is_compact(const Encoding& options) {
  if (options.coding != Coding::automatic) return options.coding == Coding::compact;
  return options.level > kLastFixedLevel && options.fixed_only_option().empty();
}

/// An append keeps to the features that the archive has, unless it is asked for more, because a new one would lock out
/// the readers that have read the archive so far.
format::Features allowed_features(const Encoding& options, std::optional<format::Features> inherited) {
  if (options.portable) return 0;
  const bool is_asked = options.level > kLastFixedLevel || options.coding == Coding::compact;
  return inherited && !is_asked ? *inherited : format::kKnownRequiredFeatures;
}

}  // namespace

PackPlan make_plan(const Encoding& options, std::uint64_t inodes, bool streaming,
                   std::optional<format::Features> inherited) {
  const Level& level =
      kLevels.at((is_compact(options) ? std::min(options.level, kCompactDictionaryLevel) : options.level) - 1);
  // A size given by hand is to decide where segments end, so it gets the widest codewords.
  const unsigned width = options.segment_size != 0 ? format::kMaxWidth : kDefaultWidth;
  PackPlan plan{.threads = options.threads,
                .features = allowed_features(options, inherited),
                .compact = is_compact(options),
                .filters_numbers = is_compact(options) || options.level > kLastFixedLevel,
                .method = options.method,
                .blocked = {.width = options.width != 0 ? options.width : width,
                            .segment_size = options.segment_size,
                            .step = level.step,
                            .min_count = level.min_local_count,
                            .reparses = level.reparses},
                .stride = options.index_stride != 0 ? options.index_stride : level.stride,
                .chunk_size = std::max<std::size_t>(4 * kMiB, options.segment_size),
                .max_phrases = options.dictionary_size.value_or(level.phrases),
                .sample_size = level.sample_mib * kMiB,
                .min_count = level.min_count,
                .window_chunks = streaming ? 8U : 0U,
                .min_repeat = level.min_repeat,
                .anchor_bits = 21,
                .window_files = kMaxWindowFiles};
  plan.tries_orders = plan.compact && options.level >= kFirstOrderTryingLevel;
  if (options.level == 1) plan.blocked.sweeps = kQuickestSweeps;
  plan.compact ? adapt_to_compact(plan, options) : adapt_to_method(plan, options);
  if (options.memory != 0) fit(plan, options.memory, inodes, streaming, inherited ? catalog_cache_size(options) : 0);
  return plan;
}

int zstd_level(const Encoding& options) { return kZstdLevels.at(options.level <= 2 ? 1 : options.level <= 6 ? 0 : 2); }

std::uint64_t catalog_cache_size(const Encoding& options) {
  constexpr std::uint64_t kUsual = 32 * kMiB;  // It holds the tables of 150,000 files.
  const std::uint64_t cap = options.memory;
  return cap == 0 ? kUsual : std::min(kUsual, cap / 32);
}

}  // namespace vfarch::packing
