#include "remote/s3/multipart.h"

#include <random>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/text.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

using std::chrono::seconds;

constexpr const char* kMarkHeader = "x-amz-meta-vfarch-upload";
constexpr std::size_t kMaxReplySize = 1U << 20;

/// A server answers these only when it has stored the bytes, or joined the parts.
constexpr seconds kStall(30);
constexpr seconds kStallOfCompleting(120);
constexpr seconds kTimeToAbort(5);

std::string random_mark() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
}

/// With its digests, by which the server refuses a body that was damaged on the way. Buckets with Object Lock insist
/// on the MD5.
void set_body(Request& request, std::uint64_t size, io::BytesReader read) {
  Hasher sha("SHA256");
  Hasher md5("MD5");
  std::string buffer(std::min<std::uint64_t>(size, 256U << 10), '\0');
  for (std::uint64_t offset = 0; offset < size; offset += buffer.size()) {
    buffer.resize(std::min<std::uint64_t>(buffer.size(), size - offset));
    read(offset, buffer);
    sha.add(buffer);
    md5.add(buffer);
  }
  request.headers[kBodyDigestHeader] = hex(sha.finish());
  if (const std::string digest = md5.finish(); !digest.empty()) request.headers["content-md5"] = base64(digest);
  request.body_size = size;
  request.body = std::move(read);
}

}  // namespace

Multipart::Multipart(const std::string& url, bool overwrite)
    : url_(url),
      location_(Location::parse(url)),
      overwrite_(overwrite),
      mark_(random_mark()),
      bucket_(location_.bucket) {
  if (!overwrite && look({}).is(200)) refuse_existing();
  const Reply reply =
      bucket_.send(location_.key, {.method = "POST",
                                   .address = {.query = "uploads"},
                                   .headers = {{"content-type", "application/x-vfarch"}, {kMarkHeader, mark_}},
                                   .reply_limit = kMaxReplySize,
                                   .stall = kStall});
  if (!reply.is(200)) fail(bucket_.complaint(reply));
  id_ = Xml(reply.body).text("InitiateMultipartUploadResult/UploadId");
  if (id_.empty()) fail("the server's reply is not S3's");
}

Request Multipart::request(const char* method, const std::string& more_query) const {
  return {.method = method,
          .address = {.query = more_query + "uploadId=" + percent_encode(id_)},
          .reply_limit = kMaxReplySize,
          .stall = kStall};
}

Reply Multipart::look(const std::stop_token& stop) {
  // Keys that may only write get 403 here. The condition in complete() protects the object then.
  Reply reply = bucket_.send(location_.key, {.method = "HEAD"}, stop);
  if (reply.failure != Failure::none || reply.status >= 500 || reply.status == 429) fail(bucket_.complaint(reply));
  return reply;
}

std::string Multipart::put_part(std::size_t number, std::uint64_t size, const io::BytesReader& read,
                                const std::stop_token& stop) {
  Request put = request("PUT", fmt::format("partNumber={}&", number));
  set_body(put, size, read);
  const Reply reply = bucket_.send(location_.key, put, stop);
  if (!reply.is(200)) fail(bucket_.complaint(reply));
  if (reply.header("etag").empty()) fail("the server's reply is not S3's");
  return reply.header("etag");
}

bool Multipart::complete(std::span<const std::string> etags, const std::stop_token& stop) {
  std::string list = R"(<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">)";
  for (std::size_t i = 0; i < etags.size(); ++i) {
    list += fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", i + 1, escape_xml(etags[i]));
  }
  list += "</CompleteMultipartUpload>";
  Request post = request("POST");
  post.stall = kStallOfCompleting;
  post.headers["content-type"] = "application/xml";
  set_body(post, list.size(),
           [&](std::uint64_t offset, std::span<char> buffer) { list.copy(buffer.data(), buffer.size(), offset); });
  if (!overwrite_) {
    if (look(stop).is(200)) refuse_existing();  // For the stores that ignore the condition, or do not know it.
    post.headers.emplace("if-none-match", "*");
  }
  Reply reply = bucket_.send(location_.key, post, stop);
  if (reply.is(501) && post.headers.erase("if-none-match") != 0) reply = bucket_.send(location_.key, post, stop);
  if (reply.is(200) && Xml(reply.body).has("CompleteMultipartUploadResult")) return true;
  // An attempt whose reply was lost may have done it, and the next one then fails.
  if (look(stop).header(kMarkHeader) == mark_) return true;
  if (reply.is(412)) refuse_existing();
  if (reply.is(409)) return false;
  fail(reply.is(200) ? "the server's reply is not S3's" : bucket_.complaint(reply));
}

std::string Multipart::abort() {
  std::string cause;
  try {
    const Reply reply = bucket_.send(location_.key, request("DELETE"), Alarm(kTimeToAbort).token());
    if (reply.is_success() || reply.is(404)) return "";
    cause = reply.failure == Failure::cancelled ? "it does not answer" : bucket_.complaint(reply);
  } catch (const std::exception& error) {
    cause = error.what();
  }
  return fmt::format("{}: the server may keep the parts of the unfinished upload: {}", url_, cause);
}

void Multipart::refuse_existing() const {
  throw Error(ErrorKind::refused, url_ + ": already exists; use -f to replace it");
}

void Multipart::fail(std::string_view cause) const {
  throw Error(ErrorKind::remote, fmt::format("{}: cannot upload: {}", url_, cause));
}

}  // namespace vfarch::remote::s3
