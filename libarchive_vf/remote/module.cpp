#include <curl/curl.h>
#include <openssl/crypto.h>

#include "io/remote_module.h"
#include "remote/http/transport.h"
#include "remote/remote_source.h"
#include "remote/s3/bucket.h"
#include "remote/s3/listing.h"
#include "remote/s3/upload.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::remote {
namespace {

class Module final : public io::RemoteModule {
 public:
  Module() {
    // At the program's exit, threads of an archive that is still open may be using OpenSSL.
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
    if (const CURLcode result = curl_global_init(CURL_GLOBAL_DEFAULT); result != CURLE_OK) {
      throw Error(ErrorKind::remote, std::string("libcurl cannot start: ") + curl_easy_strerror(result));
    }
  }

  std::shared_ptr<const io::RemoteSource> open(const std::string& url,
                                               const io::SourceOptions& options) const override {
    io::SourceOptions chosen = options;
    // An archive that is rewritten from what a cache has could lose its newest generations.
    chosen.fresh |= s3::is_being_uploaded(url);
    return remote_source(is_s3_url(url) ? s3::object(url) : web_object(url), shown_name(url), chosen);
  }

  std::unique_ptr<io::Upload> start_upload(const std::string& url, const io::UploadOptions& options) const override {
    return s3::start_upload(url, options);
  }

  void remove(const std::string& url) const override { s3::remove(url); }

  std::vector<std::string> expand(const std::string& glob) const override {
    if (is_s3_url(glob)) return s3::expand(glob);
    const std::string name = shown_name(glob);
    if (name.find('*') == std::string::npos) return {glob};
    throw Error(ErrorKind::invalid_argument, name + ": HTTP has no listings to match a glob with; name each archive");
  }

  std::vector<std::string> abandon_uploads() const override { return s3::abandon_uploads(); }
  Traffic traffic() const override { return traffic_so_far(); }
};

}  // namespace
}  // namespace vfarch::remote

const vfarch::io::RemoteModule* vfarch_remote_module() {
  static const vfarch::remote::Module module;
  return &module;
}
