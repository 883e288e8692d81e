#include "pack/encode/filter_chooser.h"

#include <cstdint>
#include <optional>
#include <vector>

#include "pack/encode/field_finder.h"
#include "pack/encode/table_finder.h"
#include "pack/encode/template_finder.h"
#include "pack/encode/wrap_finder.h"

// A stretch is cut into windows, and a glance at each decides its transform. Windows with the same one join into a
// zone.

namespace vfarch::packing {
namespace {

using format::Filter;

/// A block's first number or record keeps its full cost, and a read starts at a block's start. So longer blocks make
/// smaller archives, and slower short reads.
constexpr std::uint32_t kBlock = format::kCallFilterBlock;
constexpr std::uint32_t kFixedNumberBlock = 2048;

/// Segments end on blocks, which needs an alphabet that has room for a block's phrases.
constexpr unsigned kMinWidth = 13;

/// A program has many short tables, but a log keeps its form. Both are multiples of every block.
constexpr std::size_t kBinaryWindow = 8U << 10;
constexpr std::size_t kTextWindow = 64U << 10;

/// Numbers are left alone unless the whole stretch gains this many bits for each byte. That keeps the filter, and with
/// it a required feature, from text that only has a list of numbers here and there.
constexpr double kMinNumberSaving = 0.02;

/// The length of the window at the start of `rest` if it is text, and otherwise 0.
std::size_t text_window(std::string_view rest) {
  const std::string_view window = rest.substr(0, kTextWindow);
  const std::size_t nul = window.find('\0');
  return nul == std::string_view::npos ? window.size() : nul - nul % kBinaryWindow;
}

/// The filter pays where segments are long enough to hold related sequences, and it slows short reads.
bool may_unwrap(const PackPlan& plan) {
  return plan.compact && plan.effort >= grammar::CompactEffort::thorough && (plan.features & format::kWrapFeature) != 0;
}

/// A transform for each block of a window of text, or none at all if less than half of them are wrapped.
std::vector<format::Transform> wraps_of(std::string_view window) {
  std::vector<format::Transform> transforms;
  std::size_t wrapped = 0;
  for (std::size_t at = 0; at < window.size(); at += kBlock) {
    const auto wrap = find_wrap(window.substr(at, kBlock));
    transforms.emplace_back();
    if (wrap) transforms.back() = *wrap;
    wrapped += wrap ? 1 : 0;
  }
  if (2 * wrapped < transforms.size()) transforms.clear();
  return transforms;
}

FieldEffort field_effort(const PackPlan& plan, std::uint32_t number_block) {
  if (!plan.compact || plan.effort < grammar::CompactEffort::thorough) return {number_block};
  return {number_block, true, plan.effort == grammar::CompactEffort::utmost};
}

/// Finds the transform for the numbers in each window of text: fields where they do better, and otherwise templates.
class NumberChooser {
 public:
  explicit NumberChooser(const PackPlan& plan)
      : block_size_(plan.compact ? kBlock : kFixedNumberBlock),
        may_use_fields_((plan.features & format::kFieldFeature) != 0),
        finder_(field_effort(plan, block_size_)) {}

  /// Adds a zone for the text at the start of `rest`, or returns false if it needs no transform.
  bool add_zone(Filter& filter, std::string_view rest, std::uint32_t length) {
    if (may_use_fields_ && rest.size() <= after_piece_) {
      std::size_t size = length;
      while (size < FieldFinder::kPieceSize && size % kTextWindow == 0 && text_window(rest.substr(size)) != 0)
        size += text_window(rest.substr(size));
      fields_ = finder_.next(rest.substr(0, size));
      after_piece_ = rest.size() - size;
    }
    if (fields_) {
      saving_ += fields_->saving * length;
      filter.add_zone(length, fields_->block_size, fields_->filter);
      return true;
    }
    templates_ = find_templates(format::default_kernel(), rest.substr(0, length), block_size_, templates_.filters);
    saving_ += templates_.saving * length;
    if (!templates_.filters.empty()) filter.add_zone(length, block_size_, templates_.filters);
    return !templates_.filters.empty();
  }

  /// A guess for all zones so far, in bits.
  double saving() const { return saving_; }

 private:
  std::uint32_t block_size_;
  bool may_use_fields_;
  FieldFinder finder_;
  std::optional<FoundFields> fields_;
  std::size_t after_piece_ = SIZE_MAX;  ///< What is left of the stretch after the piece that they were found for.
  FoundTemplates templates_;
  double saving_ = 0;
};

Filter choose_zones(std::string_view stretch, std::uint32_t base, const PackPlan& plan) {
  Filter filter(base);
  Filter without_numbers(base);
  NumberChooser numbers(plan);
  std::optional<format::TableShape> table;
  for (std::string_view rest = stretch, window; !rest.empty(); rest.remove_prefix(window.size())) {
    const std::size_t text_size = text_window(rest);
    window = rest.substr(0, text_size != 0 ? text_size : kBinaryWindow);
    const auto length = static_cast<std::uint32_t>(window.size());
    if (const auto wraps = wraps_of(text_size != 0 && may_unwrap(plan) ? window : ""); !wraps.empty()) {
      for (std::uint32_t at = 0; at < length; at += kBlock) {
        for (Filter* const one : {&filter, &without_numbers})
          one->add_zone(std::min(kBlock, length - at), kBlock, wraps[at / kBlock]);
      }
      continue;
    }
    format::Transform transform;
    if (text_size == 0) table = find_table(window.substr(0, kBlock), table);
    if (text_size == 0 && table) {
      transform = *table;  // Tried first, because a column of offsets has the opcode of a call as often as code has.
    } else if (text_size == 0 && looks_like_code(window)) {
      transform = format::CodeOperands::calls_and_data;
    }
    without_numbers.add_zone(length, kBlock, transform);
    if (text_size == 0 || !plan.filters_numbers || !numbers.add_zone(filter, rest, length))
      filter.add_zone(length, kBlock, transform);
  }
  return numbers.saving() >= kMinNumberSaving * static_cast<double>(stretch.size()) ? filter : without_numbers;
}

bool may_filter(const PackPlan& plan) {
  // A compact segment is cut first, and gets a filter of its own.
  return plan.compact || (plan.blocked.width >= kMinWidth && plan.blocked.segment_size % kBlock == 0 &&
                          plan.method != Method::lt_repair);
}

bool may_use_zones(const PackPlan& plan) { return may_filter(plan) && (plan.features & format::kFilterFeature) != 0; }

}  // namespace

Filter choose_filter(std::string_view stretch, ContentKind kind, std::uint64_t content_offset, const PackPlan& plan) {
  if (may_use_zones(plan)) return choose_zones(stretch, static_cast<std::uint32_t>(content_offset), plan);
  if (!may_filter(plan) || plan.compact || kind != ContentKind::x86_code) return {};
  return Filter::of_calls(content_offset, static_cast<std::uint32_t>(stretch.size()));
}

void filter_sample(std::string& sample, const PackPlan& plan) {
  if (may_use_zones(plan)) choose_zones(sample, 0, plan).apply(format::default_kernel(), sample);
}

}  // namespace vfarch::packing
