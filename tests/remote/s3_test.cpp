// Signatures and addresses, as pure functions: no test here opens a connection.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <map>
#include <vector>

#include <gtest/gtest.h>

#include "remote/http/digest.h"
#include "remote/s3/bucket.h"
#include "remote/s3/key_services.h"
#include "remote/s3/location.h"
#include "remote/s3/signature.h"
#include "remote/s3/upload.h"
#include "vfarch/error.h"
#include "vfarch/tooling/remote.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::time_t kExampleTime = 1369353600;  // 2013-05-24

/// The keys, the requests and the signatures are the examples of "Signature Calculations for the Authorization Header"
/// in Amazon S3's API reference.
std::string example_signature(const std::string& method, const std::string& rest, Headers headers = {}) {
  Request request{method, Address::parse("https://examplebucket.s3.amazonaws.com" + rest).value(), std::move(headers)};
  sign(request, {"AKIAIOSFODNN7EXAMPLE", "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"}, "us-east-1", kExampleTime);
  const std::string& header = request.headers["authorization"];
  return header.substr(header.rfind('=') + 1);
}

TEST(S3Signature, MatchesThePublishedExamples) {
  EXPECT_EQ(example_signature("GET", "/test.txt", {{"range", "bytes=0-9"}}),
            "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41");
  EXPECT_EQ(example_signature("PUT", "/test$file.text",
                              {{"date", "Fri, 24 May 2013 00:00:00 GMT"},
                               {"x-amz-storage-class", "REDUCED_REDUNDANCY"},
                               {kBodyDigestHeader, hex(sha256("Welcome to Amazon S3."))}}),
            "98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd");
  EXPECT_EQ(example_signature("GET", "/?lifecycle"),
            "fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543");
  EXPECT_EQ(example_signature("GET", "/?prefix=J&max-keys=2"),
            "34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7");
}

TEST(S3Location, HasAnAddressAtAwsOrBelowAnEndpoint) {
  const auto at_aws = [](const std::string& url, const std::string& region) {
    return Location::parse(url).address({}, region).url();
  };
  EXPECT_EQ(at_aws("s3://logs/2026/a b+c?.vfa", "eu-west-3"),
            "https://logs.s3.eu-west-3.amazonaws.com/2026/a%20b%2Bc%3F.vfa");
  EXPECT_EQ(at_aws("s3://my.logs/a", "us-east-1"), "https://s3.us-east-1.amazonaws.com/my.logs/a");
  EXPECT_EQ(at_aws("s3://Old_Logs/a", "us-east-1"), "https://s3.us-east-1.amazonaws.com/Old_Logs/a");
  EXPECT_EQ(at_aws("S3://logs//a/../b", "cn-north-1"), "https://logs.s3.cn-north-1.amazonaws.com.cn//a/../b");
  EXPECT_EQ((Location{"logs", ""}.address({}, "us-east-2").url()), "https://logs.s3.us-east-2.amazonaws.com/");
  EXPECT_EQ(Location::parse("s3://logs/a").address(Address::parse("http://127.0.0.1:9000/store/"), "auto").url(),
            "http://127.0.0.1:9000/store/logs/a");
}

/// A profile with these settings, in an environment that has none of AWS's variables.
class S3Settings : public testing::Test {
 protected:
  void SetUp() override {
    for (char** entry = environ; *entry != nullptr; ++entry) {
      const std::string_view text = *entry;
      if (text.starts_with("AWS_")) outer_.emplace(text.substr(0, text.find('=')), text.substr(text.find('=') + 1));
    }
    for (const auto& entry : outer_) ::unsetenv(entry.first.c_str());
  }

  void TearDown() override {
    for (const std::string& name : own_) ::unsetenv(name.c_str());
    for (const auto& [name, value] : outer_) ::setenv(name.c_str(), value.c_str(), 1);
  }

  void set(const std::string& name, const std::string& value) {
    own_.push_back(name);
    ::setenv(name.c_str(), value.c_str(), 1);
  }

  Profile profile(const std::string& settings) {
    file_ = io::Descriptor(::memfd_create("config", MFD_CLOEXEC));
    io::write_at(file_.get(), 0, "[default]\n" + settings, "config");
    set("AWS_CONFIG_FILE", "/proc/self/fd/" + std::to_string(file_.get()));
    set("AWS_SHARED_CREDENTIALS_FILE", "/dev/null");
    return Profile::chosen();
  }

 private:
  std::map<std::string, std::string> outer_;
  std::vector<std::string> own_;
  io::Descriptor file_;
};

TEST_F(S3Settings, TheAddressingStyleSaysWhereTheBucketGoes) {
  const auto url = [&](const std::string& style, const std::string& more) {
    profile("s3 =\n  addressing_style = " + style + "\n" + more);
    return Bucket("logs").address("a", "eu-west-3").url();
  };
  EXPECT_EQ(url("path", ""), "https://s3.eu-west-3.amazonaws.com/logs/a");
  EXPECT_EQ(url("virtual", "endpoint_url = https://store.invalid:9"), "https://logs.store.invalid:9/a");
  EXPECT_EQ(url("auto", "endpoint_url = https://store.invalid:9"), "https://store.invalid:9/logs/a");
  EXPECT_EQ(url("virtual", "endpoint_url = http://127.0.0.1:9"), "http://127.0.0.1:9/logs/a");
  EXPECT_THROW(url("other", ""), Error);
}

TEST_F(S3Settings, EachServiceOfKeysHasAUsualAddress) {
  EXPECT_EQ(sts_address(profile("region = eu-west-3")).url(), "https://sts.eu-west-3.amazonaws.com/");
  EXPECT_EQ(sts_address(profile("region = cn-north-1")).url(), "https://sts.cn-north-1.amazonaws.com.cn/");
  EXPECT_EQ(sso_address(profile("sso_region = us-east-2")).url(),
            "https://portal.sso.us-east-2.amazonaws.com/federation/credentials");
  EXPECT_EQ(instance_address(profile("")).url(), "http://169.254.169.254/");
  EXPECT_EQ(instance_address(profile("ec2_metadata_service_endpoint_mode = IPv6")).url(), "http://[fd00:ec2::254]/");
  set("AWS_CONTAINER_CREDENTIALS_FULL_URI", "http://169.254.170.23/v1/credentials");
  EXPECT_EQ(container_address().url(), "http://169.254.170.23/v1/credentials");
  set("AWS_CONTAINER_CREDENTIALS_FULL_URI", "http://127.0.0.1.invalid/keys");
  EXPECT_THROW(container_address(), Error);
  set("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/v2/keys");
  EXPECT_EQ(container_address().url(), "http://169.254.170.2/v2/keys");
}

TEST(S3Upload, TenThousandPartsOfOneSizeHoldTheObjectAndLittleThatIsKeptIsSent) {
  for (std::uint64_t size = 1000; size < std::uint64_t{5} << 40; size += size / 3) {
    for (const std::uint64_t kept : {std::uint64_t{0}, size / 2, size - 1}) {
      const std::uint64_t part = size_of_parts(size, kept);
      ASSERT_GE(part, 5U << 20);
      ASSERT_LE(part, std::uint64_t{5} << 30);
      ASSERT_GE(part * 10'000, size);
      ASSERT_LT(kept % part, kept < 5U << 20 ? 5U << 20 : 10'000);
    }
  }
}

TEST(S3Credentials, AnExpiryMayHaveAnyZone) {
  EXPECT_EQ(parse_time("2013-05-24T00:00:00Z"), kExampleTime);
  EXPECT_EQ(parse_time("2013-05-24T02:00:01.250+02:00"), kExampleTime + 1);
  EXPECT_EQ(parse_time("2013-05-24T00:00:00 or so"), std::nullopt);
}

TEST(Url, IsShownWithoutItsSecrets) {
  EXPECT_EQ(shown_name("https://me:p@ss@host:8/a@b.vfa?sig=1#x"), "https://host:8/a@b.vfa");
  EXPECT_EQ(shown_name("https://host:8/a@b.vfa"), "https://host:8/a@b.vfa");
  EXPECT_EQ(shown_name("s3://id:se/cret@bucket/a?b"), "s3://bucket/a?b");
  EXPECT_EQ(shown_name("http://me:wh?y@host/a?b"), "http://host/a");
  EXPECT_EQ(shown_name("dir/what?.vfa"), "dir/what?.vfa");
  EXPECT_EQ(hide_secrets("'http://h/a?sig=1' or HTTPS://u:p@h/b?c: why? http://"),
            "'http://h/a' or HTTPS://h/b: why? http://");
  EXPECT_EQ(Address::parse("http://u:p@H:80/a?versionId=3&X-Amz-Date=1&sig=2")->without_signature().url(),
            "http://h/a?versionId=3");
}

}  // namespace
}  // namespace vfarch::remote::s3
