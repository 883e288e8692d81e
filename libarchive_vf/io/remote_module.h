#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "io/byte_source.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::io {

/// Bytes are fetched and kept in whole blocks, of which only an archive's last may be shorter.
inline constexpr std::uint64_t kBlockSize = 4096;

/// So many of an archive's last bytes are fetched as it is opened. They hold all the tables of some ten thousand files.
inline constexpr std::uint64_t kTailSize = 240U << 10;

/// These still hold the last trailer and fingerprint, also in a sealed archive's last block.
inline constexpr std::uint64_t kLeastTailSize = 3 * kBlockSize;

/// What only a URL needs.
struct SourceOptions {
  std::uint64_t memory = 64U << 20;  ///< For the bytes that have been fetched.
  bool fresh = false;                ///< All bytes come from the server, and replace those in a cache on disk.
  std::uint64_t tail_size = kTailSize;
  std::function<void(const std::string&)> warn;
  std::uint64_t memory_for_all = 0;  ///< An archive of up to this size gets the memory to be kept whole.
};

/// An archive on a server.
class RemoteSource : public ByteSource {
 public:
  /// The server's name for the version that was opened. Empty if it gives none.
  virtual const std::string& version() const = 0;
};

/// As open_source(), with these options for a URL.
std::shared_ptr<const ByteSource> open_source(const std::string& location, const SourceOptions& options);

/// Fills a buffer from an offset within some bytes. It may be asked for the same bytes again, and from another thread.
using BytesReader = std::function<void(std::uint64_t offset, std::span<char> buffer)>;

/// What an upload may take the place of.
enum class Replacing {
  nothing,
  anything,
  version,  ///< One version of the object. If another writer comes first, the upload fails.
};

struct UploadOptions {
  Replacing replacing = Replacing::nothing;
  std::string version;     ///< For Replacing::version. Empty for the one that is there as the upload starts.
  std::uint64_t kept = 0;  ///< So many first bytes are that version's, so the server can copy them by itself.
};

/// A new object on a server, which is sent in parts, several at a time. It appears only in complete(), and if that is
/// not reached the server is told to drop the parts. For one thread. Methods throw Error.
class Upload {
 public:
  virtual ~Upload() = default;

  /// Before the first part: makes the parts large enough for an object of this size.
  virtual void expect(std::uint64_t size) = 0;

  /// What each part must hold, as some stores take no other sizes. The last one may hold less.
  virtual std::uint64_t part_size() const = 0;

  /// The most that parts of that size can hold in all.
  virtual std::uint64_t capacity() const = 0;

  /// Waits while too many parts are under way. `read` is kept until its part has arrived, so it may own the bytes. It
  /// is not called for a part that the server copies.
  virtual void add_part(std::uint64_t size, BytesReader read) = 0;

  /// Waits for the parts, and meanwhile tells `progress` how many bytes have arrived. Returns false if the upload met
  /// another write to the object, and must be made again from the start.
  virtual bool complete(const std::function<void(std::uint64_t bytes)>& progress) = 0;
};

/// All that needs a network. It lives in a module that is loaded for the first URL, because loading libcurl takes
/// longer than most commands do. Thread-safe.
class RemoteModule {
 public:
  virtual std::shared_ptr<const RemoteSource> open(const std::string& url, const SourceOptions& options) const = 0;

  virtual std::unique_ptr<Upload> start_upload(const std::string& url, const UploadOptions& options) const = 0;

  /// Of an s3:// URL. An object that is not there is no Error.
  virtual void remove(const std::string& url) const = 0;

  // As vfarch/tooling/remote.h describes them.
  virtual std::vector<std::string> expand(const std::string& glob) const = 0;
  virtual std::vector<std::string> abandon_uploads() const = 0;
  virtual Traffic traffic() const = 0;

 protected:
  ~RemoteModule() = default;
};

/// Loads the module if need be. `url` is for the message if it is missing.
const RemoteModule& remote_module(const std::string& url);

}  // namespace vfarch::io

/// The module's one symbol.
extern "C" __attribute__((visibility("default"))) const vfarch::io::RemoteModule* vfarch_remote_module();
