#include "vfarch/tooling/repair.h"

#include <unistd.h>

#include <random>

#include "format/container/parity.h"
#include "recovery/parity.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/search.h"

namespace vfarch::recovery {
namespace {

using format::ParitySpan;
using testing::IsEmpty;

constexpr std::uint64_t kSector = 4096;
constexpr std::uint64_t kStretch = 256U << 10;

class Repair : public testing::Test {
 protected:
  void pack(const test::Files& files, const PackOptions& options) {
    test::pack_files(dir_, files, options);
    original_ = test::read_file(path_);
  }

  /// Changes every byte of the ranges, and then cuts the file.
  RepairReport repair(const std::vector<ByteRange>& ranges, std::uint64_t cut = 0, bool partial = false) const {
    std::string bytes = original_;
    for (const ByteRange& range : ranges) {
      for (std::uint64_t at = range.offset; at < std::min<std::uint64_t>(range.end(), bytes.size()); ++at) {
        bytes[at] = static_cast<char>(original_[at] ^ 0x5a);
      }
    }
    test::write_file(path_, std::string_view(bytes).substr(0, bytes.size() - cut));
    ::unlink(fixed_.c_str());
    return vfarch::repair(path_, fixed_, {.partial = partial});
  }

  testing::AssertionResult restores(const std::vector<ByteRange>& ranges, std::uint64_t cut = 0) const {
    const RepairReport report = repair(ranges, cut);
    if (report.is_whole() && test::read_file(fixed_) == original_) return testing::AssertionSuccess();
    auto failure = testing::AssertionFailure() << "of " << original_.size() << " bytes, less " << cut << ":";
    for (const ByteRange& range : ranges) failure << " " << range.offset << "+" << range.length;
    return failure << " " << testing::PrintToString(report.result.faults);
  }

  Survey survey() const {
    test::write_file(path_, original_);
    return Survey(read::ArchiveFile(path_));
  }

  std::vector<ParitySpan> spans() const {
    const Survey found = survey();
    return find_spans(read::ArchiveFile(path_), found);
  }

  test::TempDir dir_;
  std::string path_ = dir_ / "test.vfa";
  std::string fixed_ = dir_ / "fixed.vfa";
  std::string original_;
};

/// The most that `range` can cost one stripe: sectors and sections, found by trying each.
std::uint32_t worst_loss(const ParitySpan& span, ByteRange range) {
  const auto hits = [&](std::uint64_t begin, std::uint64_t end) { return begin < range.end() && range.offset < end; };
  std::uint32_t worst = 0;
  for (std::uint32_t stripe = 0; stripe < span.stripes; ++stripe) {
    std::uint32_t loss = 0;
    for (std::uint64_t at = span.sector_offset(stripe, 0); at < span.end; at += span.stripes * span.sector_size) {
      loss += hits(at, std::min(span.end, at + span.sector_size)) ? 1 : 0;
    }
    for (std::uint32_t row = 0; row < span.rows; ++row) {
      const format::SectionRef section = span.section(span.section_number(stripe, row));
      loss += hits(section.offset, section.end()) ? 1 : 0;
    }
    worst = std::max(worst, loss);
  }
  return worst;
}

TEST(ParityShape, FromEightMegabytesOnFivePercentBearTenSectorsOrALongStretch) {
  std::mt19937_64 random(1);
  for (std::uint64_t size = 8'000'000; size < 200'000'000; size += size / 4) {
    const auto span = ParitySpan::choose(0, size, 5);
    EXPECT_LT(span.trailer_offset(), size + size * 55 / 1000);
    for (int i = 0; i < 40; ++i) {
      const std::uint64_t at = i % 2 == 0 ? random() % span.trailer_offset() : size - random() % kStretch;
      ASSERT_LE(worst_loss(span, {at, kStretch}), span.rows) << size << " at " << at;
      // Only the one hit across the span's end can cost a stripe twice.
      const std::uint64_t edge = span.section(random() % span.section_count()).end();
      ASSERT_LE(worst_loss(span, {edge - 9, kSector}), 1U);
      ASSERT_LE(worst_loss(span, {at, kSector}), at < size && size < at + kSector ? 2U : 1U);
    }
    EXPECT_GT(span.rows, 10U);
    EXPECT_LE(worst_loss(span, {size / 3, size * 45 / 1000}), span.rows);
  }
}

TEST(ParityShape, AReaderAcceptsEveryChoiceAndTheWriterHoldsLittle) {
  for (unsigned percent = 1; percent <= format::kMaxParityPercent; ++percent) {
    for (std::uint64_t size = 100; size < std::uint64_t{1} << 50; size += size / 2) {
      const auto span = ParitySpan::choose(7, 7 + size, percent);
      std::string payload;
      for (const std::uint64_t field : {span.start, span.end}) format::put<std::uint64_t>(payload, field);
      for (const auto field : {span.sector_size, span.stripes, span.group_size})
        format::put<std::uint32_t>(payload, field);
      format::put<std::uint8_t>(payload, span.rows);
      payload += format::encode_trailer({.offset = span.trailer_offset(), .catalog = {16, 1}});
      const format::Frame frame{format::kParitySection, 1, 0, span.section(0).size};
      ASSERT_EQ(ParitySpan::decode(frame, span.end, payload).stripes, span.stripes);
      const auto [first, last] = span.group_of(span.stripes - 1);
      ASSERT_LE(std::uint64_t{last - first} * span.rows * span.sector_size, 8U << 20);
    }
  }
}

TEST_F(Repair, FivePercentRestoreAnyTenSectorsOrOneStretchOfThirtyMegabytes) {
  pack({{"noise", test::random_bytes(28'300'000, 1)}, {"text", test::prose(200000, 1)}}, {.level = 1, .parity = 5});
  const ParitySpan span = spans().at(0);
  const std::uint64_t size = original_.size();
  std::mt19937_64 random(1);
  std::vector<ByteRange> anywhere;
  std::vector<ByteRange> one_stripe;
  std::vector<ByteRange> its_parity;
  for (std::uint32_t i = 0; i < 10; ++i) {
    anywhere.push_back({random() % size, kSector});
    one_stripe.push_back({span.sector_offset(0, i * 20), kSector});
    its_parity.push_back({span.section(span.section_number(0, i)).end() - 100, kSector});
  }
  its_parity[0] = {0, kSector};
  its_parity[1] = {size - kSector, kSector};
  for (const auto& ranges : {anywhere, one_stripe, its_parity}) EXPECT_TRUE(restores(ranges));
  for (const std::uint64_t at : {std::uint64_t{0}, span.end - kStretch / 2, size - kStretch}) {
    EXPECT_TRUE(restores({{at, kStretch}}));
  }
  EXPECT_TRUE(restores({{size / 2, kStretch}}, kStretch));
}

TEST_F(Repair, GivesTheSameOnManyThreads) {
  pack({{"log", test::log_lines(600000, 1)}, {"noise", test::random_bytes(9 << 20, 2)}},
       {.level = 1, .threads = 4, .search_index = true, .parity = 5, .segment_size = 100000});
  std::string bytes = original_;
  for (std::size_t at = 0; at < bytes.size(); at += 1 << 20) bytes[at] ^= 1;
  test::write_file(path_, bytes);
  EXPECT_EQ(check(path_, {.threads = 4}).faults, check(path_, {.threads = 1}).faults);
  EXPECT_TRUE(vfarch::repair(path_, fixed_, {.check = {.threads = 4}}).is_whole());
  EXPECT_TRUE(test::read_file(fixed_) == original_);
}

TEST_F(Repair, AnyFourKibibytesOfATinyArchiveComeBack) {
  pack({{"text", test::prose(20000, 1)}}, {.parity = 1});
  for (std::uint64_t at = 0; at < original_.size(); at += 997) ASSERT_TRUE(restores({{at, kSector}}));
}

TEST_F(Repair, AppendsAndAnIndexKeepTheParityAndLeaveNoByteOut) {
  pack({{"a", test::prose(50000, 1)}}, {});
  pack({{"b", test::prose(50000, 2)}}, {.parity = 10, .append = true});
  pack({{"c", test::prose(50000, 3)}}, {.append = true});
  EXPECT_GT(add_search_index(path_, 1, {}), 0U);
  EXPECT_EQ(add_search_index(path_, 1, {}), 0U);
  pack({}, {.append = true});
  std::vector<ByteRange> ranges;
  std::uint64_t end = 0;
  for (const ParitySpan& span : spans()) {
    EXPECT_EQ(span.start, std::exchange(end, span.trailer_offset() + format::kTrailerSize));
    ranges.insert(ranges.end(), {{span.start, 100}, {span.trailer_offset() - 10, 110}});
  }
  EXPECT_EQ(end, original_.size());
  EXPECT_EQ(ranges.size(), 8U);
  EXPECT_TRUE(restores(ranges));
}

TEST_F(Repair, ParityThatIsWhollyLostIsComputedAgain) {
  pack({{"a", test::prose(50000, 1)}}, {.parity = 5});
  EXPECT_TRUE(restores({}, original_.size() - spans()[0].end));
  test::write_file(path_, original_);
  pack({{"b", test::prose(50000, 2)}}, {.append = true});
  const ParitySpan first = spans()[0];
  EXPECT_TRUE(restores({{first.end, first.trailer_offset() + format::kTrailerSize - first.end}}));
}

TEST_F(Repair, WithoutParityEachHeaderTrailerAndTableComesBackFromTheFrames) {
  pack({{"a", test::prose(30000, 1)}}, {.level = 1, .method = Method::lt_repair, .segment_size = 200});
  pack({{"b", test::prose(30000, 2)}}, {.level = 9, .search_index = true, .append = true, .segment_size = 200});
  pack({{"c", test::random_bytes(3000, 3)}}, {.append = true});
  std::vector<ByteRange> all{{0, format::kHeaderSize}};
  for (const Section& section : survey().sections) {
    const bool is_table = section.frame.type == format::kPageSection && section.frame.identity >= 5;
    if (is_table || section.frame.type == format::kTrailerSection) {
      all.push_back({section.offset, section.end() - section.offset});
    }
  }
  for (const ByteRange& range : all) {
    EXPECT_TRUE(restores({range}));
    EXPECT_TRUE(restores({{range.end() - 1, 1}}));
  }
  EXPECT_TRUE(restores(all));
  for (const std::uint64_t cut : {1U, 100U, 101U}) EXPECT_TRUE(restores({}, cut));
}

TEST_F(Repair, WhatStaysDamagedIsWrittenOnlyOnRequest) {
  const test::Files files{{"a", test::random_bytes(100000, 1)}, {"b", test::random_bytes(100000, 2)}};
  pack(files, {.segment_size = 20000});
  const Survey found = survey();
  const std::uint64_t tables = found.sections[found.sections.size() - 2].offset;
  const std::vector<ByteRange> ranges{{found.sections[1].offset, 100}, {tables, kSector}};
  EXPECT_FALSE(repair(ranges).is_written);
  EXPECT_NE(::access(fixed_.c_str(), F_OK), 0);
  const RepairReport report = repair(ranges, 0, true);
  EXPECT_FALSE(report.is_whole());
  EXPECT_THAT(report.result.paths,
              testing::ElementsAre(testing::FieldsAre("a", 1, 1, testing::ElementsAre(ByteRange{20000, 20000}))));
  EXPECT_TRUE(test::read_range(Archive::open(fixed_).open_file("b"), 0, 100000) == files.at("b"));
}

TEST_F(Repair, TooMuchDamageForTheParityIsNoSuccess) {
  pack({{"a", test::random_bytes(100000, 1)}}, {.parity = 5});
  const RepairReport report = repair({{kSector, 3 * kSector + 1}});
  EXPECT_FALSE(report.is_whole() || report.is_written);
}

TEST_F(Repair, ATailWithoutACatalogIsDroppedOnlyOnRequest) {
  pack({{"a", "1"}}, {});
  const std::string first = original_;
  pack({{"b", test::random_bytes(9000, 1)}}, {.append = true});
  const RepairReport report = repair({}, 5000);
  EXPECT_THAT(report.result.faults, IsEmpty());
  EXPECT_EQ(report.bytes_dropped, original_.size() - 5000 - first.size());
  EXPECT_FALSE(report.is_written);
  repair({}, 5000, true);
  EXPECT_TRUE(test::read_file(fixed_) == first);
}

}  // namespace
}  // namespace vfarch::recovery
