#include "search/lines/file_text.h"

#include <algorithm>
#include <array>

namespace vfarch::search {
namespace {

constexpr std::uint64_t kWindowSize = 2048;

bool is_hole(const FilePiece& piece) { return piece.extent.kind == format::ExtentKind::hole; }

}  // namespace

void FileText::open(std::span<const FilePiece> pieces) {
  pieces_ = pieces;
  window_.clear();
  text_until_ = 0;
  is_binary_after_ = false;
}

void FileText::move_window(std::uint64_t offset) {
  if (offset >= window_begin_ && offset - window_begin_ < window_.size()) return;
  window_begin_ = offset - offset % kWindowSize;
  window_.resize(std::min(kWindowSize, size() - window_begin_));
  read_pieces(plan_.reader, pieces_, window_begin_, window_);
  if (nul_ends_line_) end_lines_at_nuls(window_);
}

std::uint64_t FileText::line_begin(std::uint64_t offset) {
  for (std::uint64_t end = offset; end != 0; end = window_begin_) {
    check_line_size(offset - end);
    move_window(end - 1);
    const std::size_t newline = window_.rfind(line_end_, end - 1 - window_begin_);
    if (newline != std::string::npos) return window_begin_ + newline + 1;
  }
  return 0;
}

std::string_view FileText::line_from(std::uint64_t begin) {
  copy_line(begin, line_);
  return line_.view();
}

void FileText::copy_line(std::uint64_t begin, LineBuffer& line) {
  line.clear();
  for (std::uint64_t offset = begin; offset < size(); offset = window_begin_ + window_.size()) {
    move_window(offset);
    const std::string_view rest = std::string_view(window_).substr(offset - window_begin_);
    const std::string_view part = rest.substr(0, rest.find(line_end_));
    check_line_size(line.size() + part.size());
    line.append(part);
    if (part.size() < rest.size()) return;
  }
}

std::string_view FileText::start(std::size_t size) {
  // A log that was truncated under its writer starts with a hole.
  const std::uint64_t begin = !pieces_.empty() && is_hole(pieces_[0]) ? pieces_[0].extent.end() : 0;
  start_.resize(std::min<std::uint64_t>(size, size_of(pieces_) - begin));
  read_pieces(plan_.reader, pieces_, begin, start_);
  return start_;
}

std::uint64_t FileText::before_empty_lines(std::uint64_t offset) const {
  const FilePiece& piece = pieces_from(pieces_, offset).front();
  return is_hole(piece) ? piece.extent.offset : offset;
}

bool FileText::is_binary_at(std::uint64_t offset) {
  if (!nul_ends_line_ || pieces_.empty()) return false;
  if (text_until_ == 0 && !is_binary_after_) is_binary_after_ = std::ranges::any_of(pieces_, is_hole);
  offset = std::min(offset, size() - 1);
  if (offset >= text_until_ && !is_binary_after_) look_for_nul(offset - offset % kGrepBlock + kGrepBlock);
  return offset >= text_until_;
}

void FileText::look_for_nul(std::uint64_t end) {
  std::array<char, 8192> buffer;
  for (const FilePiece& piece : pieces_from(pieces_, text_until_)) {
    const format::Extent& extent = piece.extent;
    if (extent.offset >= end) break;
    if (piece.is_range() && !plan_.segments[piece.segment].record.has_nul) continue;
    const std::uint64_t last = std::min({end, extent.end(), piece.is_range() ? end : extent.offset + extent.period});
    for (std::uint64_t offset = std::max(text_until_, extent.offset); offset < last; offset += buffer.size()) {
      const std::span part(buffer.data(), std::min<std::uint64_t>(buffer.size(), last - offset));
      plan_.reader.stream().read(extent, offset - extent.offset, part);
      const std::size_t nul = std::string_view(part.data(), part.size()).find('\0');
      if (nul == std::string_view::npos) continue;
      text_until_ = (offset + nul) / kGrepBlock * kGrepBlock;
      is_binary_after_ = true;
      return;
    }
  }
  text_until_ = end;
}

}  // namespace vfarch::search
