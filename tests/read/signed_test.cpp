// tests/spec/signature_test.py has what users do with signed archives. Here every byte of one is changed.

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "read/signed/signatures.h"
#include "recovery/survey.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/check.h"
#include "vfarch/tooling/signing.h"
#include "vfarch/tooling/sync.h"

namespace vfarch {
namespace {

/// Whether `work` gave false, or an Error that a reader may give for a forgery.
bool notices_forgery(const std::function<bool()>& work) try { return !work(); } catch (const Error& error) {
  EXPECT_NE(error.kind(), ErrorKind::io) << error.what();
  return true;
}

/// Two signed generations, and the same with one bit changed and the checksums of its section mended.
class SignedArchive : public testing::Test {
 protected:
  void pack(unsigned parity) {
    keys_.trust = {make_signing_key(dir_ / "k.sec", dir_ / "k.pub", false)};
    PackOptions options{.parity = parity, .append = true, .keys = {.signing_key = dir_ / "k.sec"}};
    for (const char* name : {"first", "second"}) {
      files_[name] = test::random_bytes(100, files_.size());
      path_ = test::pack_files(dir_, files_, options);
    }
    bytes_ = test::read_file(path_);
    sections_ = recovery::Survey(read::ArchiveFile(path_)).sections;
    ASSERT_TRUE(passes_check());
  }

  void forge(std::size_t at) const {
    std::string bytes = bytes_;
    bytes[at] = static_cast<char>(bytes[at] ^ 1 << at % 8);
    for (const recovery::Section& section : sections_) {
      if (at < section.offset || at >= section.end()) continue;
      const auto put = [&](std::size_t field, std::string_view covered) {
        std::string sum;
        format::put<std::uint32_t>(sum, format::checksum(covered));
        if (at - section.offset - field >= sum.size()) bytes.replace(section.offset + field, sum.size(), sum);
      };
      put(20, bytes.substr(section.offset + format::kFrameSize, section.frame.size));
      std::string frame = bytes.substr(section.offset, 24);
      format::put<std::uint64_t>(frame, section.offset);
      put(24, frame);
    }
    test::write_file(path_, bytes);
  }

  bool passes_check() const { return check(path_, {.threads = 1, .keys = keys_}).faults.empty(); }

  /// It may fail, or warn and show the first generation, but never gives anything that was not signed.
  void expect_no_wrong_byte() const {
    notices_forgery([&] {
      bool warned = false;
      const Archive archive =
          Archive::open(path_, {.cache_size = 0, .warn = [&](const std::string&) { warned = true; }, .keys = keys_});
      EXPECT_EQ(test::read_files(archive), warned ? test::Files{*files_.begin()} : files_);
      return true;
    });
  }

  /// A sync may leave out an unfinished tail. What it copies must be genuine.
  void expect_no_wrong_copy() const {
    notices_forgery([&] {
      sync_archive(path_, dir_ / "copy", {.overwrite = true, .keys = keys_});
      EXPECT_TRUE(bytes_.starts_with(test::read_file(dir_ / "copy")));
      return true;
    });
  }

  void expect_all_noticed(std::size_t step) const {
    for (std::size_t at = 0; at < bytes_.size() && !HasFailure(); at += step) {
      SCOPED_TRACE(at);
      forge(at);
      EXPECT_TRUE(notices_forgery([&] { return passes_check(); }));
      expect_no_wrong_byte();
      expect_no_wrong_copy();
    }
  }

  test::TempDir dir_;
  Keys keys_;
  test::Files files_;
  std::string path_;
  std::string bytes_;
  std::vector<recovery::Section> sections_;
};

TEST_F(SignedArchive, EveryChangedByteIsNoticed) {
  pack(0);
  expect_all_noticed(1);
}

TEST_F(SignedArchive, SoAreThoseOfParity) {
  pack(5);
  expect_all_noticed(61);
}

TEST_F(SignedArchive, BytesThatChangeUnderAReaderAreNotReturned) {
  files_["large"] = test::random_bytes(50'000, 9);
  pack(0);
  const File file = Archive::open(path_, {.keys = keys_}).open_file("large");
  forge(bytes_.find(files_["large"].substr(30'000, 20)));
  EXPECT_THAT([&] { test::read_range(file, 30'000, 20); },
              test::FailsWith(ErrorKind::damaged, "not those that were signed"));
}

}  // namespace
}  // namespace vfarch
