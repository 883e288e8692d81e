// Signatures and addresses, as pure functions: no test here opens a connection.

#include <gtest/gtest.h>

#include "remote/http/digest.h"
#include "remote/s3/credential_process.h"
#include "remote/s3/location.h"
#include "remote/s3/signature.h"
#include "remote/s3/upload.h"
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

TEST(S3Upload, TenThousandPartsHoldTheLargestObject) {
  std::uint64_t total = 0;
  for (std::size_t count = 0; count < 10'000; ++count) {
    ASSERT_GE(size_of_part(count), 5U << 20);
    ASSERT_LE(size_of_part(count), std::uint64_t{5} << 30);
    total += size_of_part(count);
  }
  EXPECT_GE(total, std::uint64_t{5} << 40);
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
