#include "tree/tar/header_chain.h"

#include <algorithm>
#include <charconv>

#include "tree/tar/tar_header.h"

namespace vfarch::tree {
namespace {

constexpr std::size_t kSizeOffset = 124;
constexpr std::size_t kSizeLength = 12;
constexpr std::size_t kChecksumOffset = 148;
constexpr std::size_t kChecksumLength = 8;
constexpr std::size_t kTypeOffset = 156;

/// Pax records, global ones and Solaris's; GNU's long name, long link target and label; and Solaris's ACL.
constexpr std::string_view kLeadingTypes = "xgXLKVA";

/// Each record is "LENGTH KEY=VALUE\n", where the length counts it all. False if one is malformed.
bool parse_records(std::string_view bytes, HeaderChain::Records& records) {
  while (!bytes.empty() && bytes[0] != '\0') {
    const std::uint64_t length = leading_number(bytes, 10);
    if (length == 0 || length > bytes.size() || bytes[length - 1] != '\n') return false;
    const std::string_view record = bytes.substr(0, length - 1);
    const std::size_t space = record.find(' ');
    const std::size_t equals = record.find('=', space);
    if (equals == std::string_view::npos) return false;
    records[record.substr(space + 1, equals - space - 1)] = record.substr(equals + 1);
    bytes.remove_prefix(length);
  }
  return true;
}

}  // namespace

std::uint64_t leading_number(std::string_view text, int base) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  std::uint64_t value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value, base);
  return value;
}

bool is_tar_header(std::string_view bytes) {
  if (bytes.size() < kTarBlockSize) return false;
  const auto stated = static_cast<std::int64_t>(leading_number(bytes.substr(kChecksumOffset, kChecksumLength), 8));
  if (stated == 0) return false;
  // Some old tars summed the bytes as signed.
  std::int64_t sum = 0;
  std::int64_t signed_sum = 0;
  for (std::size_t i = 0; i < kTarBlockSize; ++i) {
    const char byte = i - kChecksumOffset < kChecksumLength ? ' ' : bytes[i];
    sum += static_cast<std::uint8_t>(byte);
    signed_sum += static_cast<std::int8_t>(byte);
  }
  return stated == sum || stated == signed_sum;
}

bool is_zero_block(std::string_view bytes) {
  static constexpr char kZeros[kTarBlockSize] = {};
  return bytes.starts_with(std::string_view(kZeros, kTarBlockSize));
}

HeaderChain::HeaderChain(std::string_view headers, GlobalRecords& globals) : rest(headers) {
  while (rest.size() >= kTarBlockSize && kLeadingTypes.find(rest[kTypeOffset]) != std::string_view::npos) {
    const char type = rest[kTypeOffset];
    const std::uint64_t size = type == 'V' ? 0 : leading_number(rest.substr(kSizeOffset, kSizeLength), 8);
    const std::string_view body = rest.substr(kTarBlockSize, size);
    if (type == 'x' || type == 'X') {
      from_libarchive = rest.substr(0, kTarBlockSize).find("PaxHeader/") != std::string_view::npos;
      parse_records(body, records);  // libarchive has reported any that are malformed.
    } else if (type == 'g') {
      Records given;
      has_malformed_globals |= !parse_records(body, given);
      is_continued |= given.contains("GNU.volume.filename");
      for (const auto& [key, value] : given) {
        if (value.empty()) {
          globals.erase(std::string(key));
        } else {
          globals[std::string(key)] = value;
        }
      }
    }
    rest.remove_prefix(std::min<std::uint64_t>(rest.size(), kTarBlockSize + size + tar_padding(size).size()));
  }
  is_continued |= rest.size() >= kTarBlockSize && rest[kTypeOffset] == 'M';
  for (const auto& [key, value] : globals) {
    if (records.emplace(key, value).second) inherited.emplace(key, value);
  }
}

std::optional<Timestamp> parse_pax_time(std::string_view text) {
  constexpr std::uint32_t kSecond = 1'000'000'000;
  Timestamp time;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), time.seconds);
  std::string_view fraction = text.substr(end - text.data());
  if (error != std::errc() || time.seconds == INT64_MIN) return std::nullopt;
  if (fraction.empty()) return time;
  if (fraction[0] != '.' || fraction.find_first_not_of("0123456789", 1) != std::string_view::npos) return std::nullopt;
  for (std::uint32_t unit = kSecond / 10; fraction.remove_prefix(1), unit != 0 && !fraction.empty(); unit /= 10) {
    time.nanoseconds += unit * (fraction[0] - '0');
  }
  if (!text.starts_with('-') || time.nanoseconds == 0) return time;
  return Timestamp{time.seconds - 1, kSecond - time.nanoseconds};
}

}  // namespace vfarch::tree
