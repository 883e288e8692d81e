"""The programs that make an image of a directory, and those that mount one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .process import Command, pipeline

# The whole benchmark keeps to this many cores, so that machines can be compared.
CORES = 2


@dataclass(frozen=True)
class Packer:
    name: str  # For --skip, and the end of its images' names.
    label: str
    program: str  # Images are made again when this changes.
    command: Callable[[Path, Path], Command]  # From a directory and an image.
    mounter: str = ""  # Takes an image and a mount point.
    options: tuple[str, ...] = ()  # Those of vfpack.

    @property
    def is_ours(self) -> bool:
        return self.program == "vfpack"


def vfpack(name: str, *options: str, threads: int = CORES, program: str = "vfpack",
           mounter: str = "mount.vfarch") -> Packer:
    return Packer(name, f"`{' '.join(['vfpack', *options])}`", program,
                  lambda tree, image: [program, "-q", f"-j{threads}", *options, tree, "-o", image], mounter, options)


def mksquashfs(name: str, *options: str) -> Packer:
    return Packer(name, f"`{' '.join(['mksquashfs', *options])}`", "mksquashfs",
                  lambda tree, image: ["mksquashfs", tree, image, *options, "-processors", str(CORES), "-no-progress"],
                  "squashfuse_ll")


def tar_through(name: str, compressor: str, *options: str) -> Packer:
    return Packer(name, f"`{' '.join(['tar |', compressor, *options])}`", compressor,
                  lambda tree, image: pipeline(["tar", "-c", "--sort=name", "-C", tree, "."],
                                               ["sh", "-c", '"$@" >"$0"', image, compressor, f"-T{CORES}", *options]))


VFARCH = vfpack("vfarch")
VFARCH_1 = vfpack("vfarch-1", "-1")
VFARCH_7 = vfpack("vfarch-7", "-7")
VFARCH_9 = vfpack("vfarch-9", "-9")
SQUASHFS = mksquashfs("squashfs", "-comp", "zstd")
SQUASHFS_4K = mksquashfs("squashfs-4k", "-comp", "zstd", "-b", "4K")
EROFS = Packer("erofs", "`mkfs.erofs -zlz4hc`", "mkfs.erofs",
               lambda tree, image: ["mkfs.erofs", "--quiet", "-zlz4hc", image, tree])
TAR_ZSTD = tar_through("tar-zstd", "zstd")
TAR_ZSTD_9 = tar_through("tar-zstd-9", "zstd", "-9")
DWARFS = Packer("dwarfs", "`mkdwarfs`", "mkdwarfs",
                lambda tree, image: ["mkdwarfs", "-i", tree, "-o", image, "-N", str(CORES), "--progress=none"],
                "dwarfs")

# The settings that the peers' users choose when size matters.
FOR_SIZE = (mksquashfs("squashfs-1m", "-comp", "zstd", "-b", "1M", "-Xcompression-level", "22"),
            mksquashfs("squashfs-xz", "-comp", "xz", "-b", "1M"), tar_through("tar-zstd-19", "zstd", "-19", "--long"),
            tar_through("tar-xz", "xz", "-9"))

PACKERS = (VFARCH_1, VFARCH, VFARCH_7, VFARCH_9, SQUASHFS, SQUASHFS_4K, EROFS, TAR_ZSTD, TAR_ZSTD_9, *FOR_SIZE, DWARFS)
