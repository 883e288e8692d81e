#include "pack/input/places.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>

#include <algorithm>
#include <array>
#include <bit>

#include "format/container/container.h"
#include "pack/input/disk_file.h"

namespace vfarch::packing {
namespace {

constexpr std::uint32_t kFuseMagic = 0x65735546;
constexpr std::array<std::uint32_t, 6> kImageMagics{SQUASHFS_MAGIC,    EROFS_SUPER_MAGIC_V1, CRAMFS_MAGIC,
                                                    ISOFS_SUPER_MAGIC, UDF_SUPER_MAGIC,      0x7275 /* romfs */};

/// An image has the inode numbers and change times that its maker chose, and so may the next one that is mounted in
/// its place. FUSE serves images too: those of its filesystems that cannot be written are taken for such.
bool is_image(const struct statfs& facts) {
  const auto type = static_cast<std::uint32_t>(facts.f_type);
  if (type == kFuseMagic) return (facts.f_flags & ST_RDONLY) != 0 || facts.f_bfree == 0;
  return std::ranges::count(kImageMagics, type) != 0;
}

/// The filesystem's own number if it has one, because a device's may change at each boot.
std::optional<std::uint64_t> number_of_filesystem(std::uint64_t device, const std::string& path) {
  const io::Descriptor inode = open_any_length(path, O_PATH);
  struct statfs facts {};
  if (!inode || ::fstatfs(inode.get(), &facts) != 0 || is_image(facts)) return std::nullopt;
  const auto own = std::bit_cast<std::uint64_t>(facts.f_fsid);
  return own != 0 ? own : device;
}

}  // namespace

std::uint32_t Places::of(tree::FileIdentity identity, const std::string& path) {
  const auto [known, is_new] = filesystems_.try_emplace(identity.first);
  std::optional<std::uint64_t>& filesystem = known->second;
  if (is_new) filesystem = number_of_filesystem(identity.first, path);
  if (!filesystem) return 0;
  std::string bytes;
  format::put<std::uint64_t>(bytes, *filesystem);
  format::put<std::uint64_t>(bytes, identity.second);
  return std::max<std::uint32_t>(format::checksum(bytes), 1);
}

}  // namespace vfarch::packing
