#include "tree/tar/cpio_header.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <charconv>

namespace vfarch::tree {
namespace {

constexpr std::size_t kMagicSize = 6;
constexpr int kOctal = 8;
constexpr int kHex = 16;

/// Takes numbers from the front of a header. One that is cut off or malformed spoils it.
class Fields {
 public:
  explicit Fields(std::string_view bytes) : bytes_(bytes) {}

  std::string_view take(std::size_t size) {
    const std::string_view field = bytes_.substr(std::min(used_, bytes_.size()), size);
    used_ += size;
    return field;
  }

  std::uint64_t digits(std::size_t size, int base) {
    const std::string_view field = take(size);
    std::uint64_t value = 0;
    is_spoilt_ |=
        std::from_chars(field.data(), field.data() + field.size(), value, base).ptr != field.data() + field.size();
    return value;
  }

  /// Words of 16 bits, the highest first.
  std::uint64_t words(int count, bool is_big_endian) {
    std::uint64_t value = 0;
    for (std::string_view word; count-- > 0 && (word = take(2)).size() == 2;) {
      value = value << 16 | static_cast<std::uint8_t>(word[!is_big_endian]) << 8 |
              static_cast<std::uint8_t>(word[is_big_endian]);
    }
    return value;
  }

  std::size_t used() const { return used_; }
  bool is_whole() const { return !is_spoilt_ && used_ <= bytes_.size(); }

 private:
  std::string_view bytes_;
  std::size_t used_ = 0;
  bool is_spoilt_ = false;
};

std::uint32_t low(std::uint64_t number) { return static_cast<std::uint32_t>(number); }

/// All layouts have these four in this order.
void read_ownership(CpioHeader& header, std::uint64_t mode, const auto& next) {
  header.metadata.mode = low(mode) & (S_IFMT | ALLPERMS);
  header.metadata.uid = low(next());
  header.metadata.gid = low(next());
  header.links = next();
}

void set_device(CpioHeader& header, std::uint64_t device) {
  if (!S_ISCHR(header.metadata.mode) && !S_ISBLK(header.metadata.mode)) return;
  header.metadata.device_major = major(device);
  header.metadata.device_minor = minor(device);
}

CpioHeader read_newc(Fields& fields, bool has_checksum) {
  const auto next = [&] { return fields.digits(8, kHex); };
  const auto next_device = [&] {
    const std::uint32_t high = low(next());
    return makedev(high, low(next()));
  };
  CpioHeader header{.alignment = 4, .inode = next(), .data_comes_once = true};
  read_ownership(header, next(), next);
  header.metadata.mtime.seconds = static_cast<std::int64_t>(next());
  header.size = next();
  header.device = next_device();
  set_device(header, next_device());
  header.name_size = next();
  header.checksum = low(next());
  if (!has_checksum) header.checksum.reset();
  return header;
}

/// odc, and the binary layout that it spells in digits. `next` takes a short field, and `next_long` a long one.
CpioHeader read_old(const auto& next, const auto& next_long) {
  CpioHeader header{.device = next(), .inode = next()};
  read_ownership(header, next(), next);
  set_device(header, next());
  header.metadata.mtime.seconds = static_cast<std::int64_t>(next_long());
  header.name_size = next();
  header.size = next_long();
  return header;
}

/// afio writes this among odc headers, where a number is too large for those. Letters stand between some fields.
CpioHeader read_afio(Fields& fields) {
  const auto next = [&] { return fields.digits(8, kHex); };
  CpioHeader header{.device = next(), .inode = fields.digits(16, kHex)};
  fields.take(1);
  read_ownership(header, fields.digits(6, kOctal), next);
  set_device(header, next());
  header.metadata.mtime.seconds = static_cast<std::int64_t>(fields.digits(16, kHex));
  fields.take(1);
  header.name_size = fields.digits(4, kHex);
  fields.take(9);
  header.size = fields.digits(16, kHex);
  fields.take(1);
  return header;
}

}  // namespace

std::optional<CpioHeader> parse_cpio_header(std::string_view bytes) {
  Fields fields(bytes);
  CpioHeader header;
  if (const bool is_big_endian = bytes.starts_with("\x71\xC7"); is_big_endian || bytes.starts_with("\xC7\x71")) {
    fields.take(2);
    header = read_old([&] { return fields.words(1, is_big_endian); }, [&] { return fields.words(2, is_big_endian); });
    header.alignment = 2;
  } else if (const std::string_view magic = fields.take(kMagicSize); magic == "070701" || magic == "070702") {
    header = read_newc(fields, magic == "070702");
  } else if (magic == "070707") {
    header = read_old([&] { return fields.digits(6, kOctal); }, [&] { return fields.digits(11, kOctal); });
  } else if (magic == "070727") {
    header = read_afio(fields);
  } else {
    return std::nullopt;
  }
  if (!fields.is_whole() || header.name_size == 0) return std::nullopt;
  header.header_size = fields.used();
  return header;
}

}  // namespace vfarch::tree
