#pragma once

#include <memory>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace vfarch::remote {

// All digests are raw bytes.

/// For bytes that come piece by piece.
class Hasher {
 public:
  /// "SHA256", "SHA1" or "MD5".
  explicit Hasher(const char* algorithm);

  void add(std::string_view bytes);

  /// Empty if this system's OpenSSL forbids the algorithm.
  std::string finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> context_;
};

std::string sha256(std::string_view bytes);
std::string hmac_sha256(std::string_view key, std::string_view bytes);

std::string hex(std::string_view bytes);
std::string base64(std::string_view bytes);

}  // namespace vfarch::remote
