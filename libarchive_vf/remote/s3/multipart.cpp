// An object cannot be changed, only replaced. So an append is an upload to the same key whose first parts the server
// copies from the old object. The copies and the completion are all made to depend on the old ETag, so of two writers
// one fails. A refused condition is never dropped, unless the user has chosen a look in its place.

#include "remote/s3/multipart.h"

#include <random>
#include <utility>

#include <fmt/format.h>

#include "remote/http/digest.h"
#include "remote/http/text.h"
#include "remote/s3/xml.h"
#include "vfarch/error.h"

namespace vfarch::remote::s3 {
namespace {

using io::Replacing;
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

bool chooses_to_look() {
  const std::string choice = environment({"VFARCH_S3_GUARD"});
  if (choice.empty() || choice == "condition" || choice == "look") return choice == "look";
  throw Error(ErrorKind::invalid_argument, fmt::format("VFARCH_S3_GUARD: '{}' is neither condition nor look", choice));
}

/// From an object to its next version, which would otherwise lose its class, its encryption and its notes.
bool is_passed_on(std::string_view header) {
  return header == "x-amz-storage-class" || header == "cache-control" || header.starts_with("x-amz-meta-") ||
         (header.starts_with("x-amz-server-side-encryption") && header.find("-customer-") == std::string_view::npos);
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

Multipart::Multipart(const std::string& url, io::UploadOptions options)
    : url_(url),
      location_(Location::parse(url)),
      options_(std::move(options)),
      only_looks_(chooses_to_look()),
      mark_(random_mark()),
      bucket_(location_.bucket) {
  Request post{.method = "POST",
               .address = {.query = "uploads"},
               .headers = {{"content-type", "application/x-vfarch"}, {kMarkHeader, mark_}},
               .reply_limit = kMaxReplySize,
               .stall = kStall};
  if (options_.replacing != Replacing::anything) {
    const Reply seen = look({});
    if (options_.replacing == Replacing::version && options_.version.empty()) {
      options_.version = seen.header("etag");
      if (!seen.is(200)) fail(bucket_.complaint(seen));
      if (options_.version.empty()) fail("the server's reply is not S3's");
    }
    require_replaceable(seen);
    for (const auto& header : seen.headers) {
      if (seen.is(200) && is_passed_on(header.first)) post.headers.insert(header);
    }
  }
  const Reply reply = bucket_.send(location_.key, post);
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

std::string Multipart::copy_part(std::size_t number, io::Range range, const std::stop_token& stop) {
  Request put = request("PUT", fmt::format("partNumber={}&", number));
  put.stall = kStallOfCompleting;
  put.least_headway = 1;
  put.headers = {{"x-amz-copy-source", fmt::format("/{}/{}", location_.bucket, percent_encode(location_.key, true))},
                 {"x-amz-copy-source-range", fmt::format("bytes={}-{}", range.offset, range.end() - 1)}};
  if (!only_looks_) put.headers.emplace("x-amz-copy-source-if-match", options_.version);
  const Reply reply = bucket_.send(location_.key, put, stop, "CopyPartResult/ETag");
  if (reply.is(200)) return Xml(reply.body).text("CopyPartResult/ETag");
  if (reply.is(501)) return "";
  if (reply.is(412)) refuse_condition(stop);
  require_replaceable(look(stop));
  fail(bucket_.complaint(reply));
}

bool Multipart::complete(std::span<const std::string> etags, const std::stop_token& stop) {
  std::string list = R"(<CompleteMultipartUpload xmlns="http://s3.amazonaws.com/doc/2006-03-01/">)";
  for (std::size_t i = 0; i < etags.size(); ++i) {
    list += fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", i + 1, escape_xml(etags[i]));
  }
  list += "</CompleteMultipartUpload>";
  Request post = request("POST");
  post.stall = kStallOfCompleting;
  post.least_headway = 1;  // S3 sends a space now and then while it works.
  post.headers["content-type"] = "application/xml";
  set_body(post, list.size(),
           [&](std::uint64_t offset, std::span<char> buffer) { list.copy(buffer.data(), buffer.size(), offset); });
  // For the stores that ignore a condition, or do not know it.
  if (options_.replacing != Replacing::anything) require_replaceable(look(stop));
  if (options_.replacing == Replacing::nothing) post.headers.emplace("if-none-match", "*");
  if (options_.replacing == Replacing::version && !only_looks_) post.headers.emplace("if-match", options_.version);
  const auto send = [&] { return bucket_.send(location_.key, post, stop, "CompleteMultipartUploadResult"); };
  Reply reply = send();
  if (reply.is(501) && post.headers.erase("if-none-match") != 0) reply = send();
  if (reply.is(200)) return true;
  // An attempt whose reply was lost may have done it, and the next one then fails.
  if (look(stop).header(kMarkHeader) == mark_) return true;
  if (reply.is(409)) return false;
  if (post.headers.contains("if-match") && (reply.is(412) || reply.is(501))) refuse_condition(stop);
  if (reply.is(412)) refuse_existing();
  fail(bucket_.complaint(reply));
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

void Multipart::require_replaceable(const Reply& seen) const {
  if (options_.replacing == Replacing::nothing && seen.is(200)) refuse_existing();
  if (options_.replacing != Replacing::version) return;
  if (!seen.is(200) && !seen.is(404)) fail(bucket_.complaint(seen));
  if (seen.is(404) || seen.header("etag") != options_.version) refuse_changed();
}

void Multipart::refuse_changed() const {
  throw Error(ErrorKind::refused, url_ + ": was changed by another writer meanwhile, and is kept as it is; try again");
}

void Multipart::refuse_condition(const std::stop_token& stop) {
  require_replaceable(look(stop));
  fail(
      "the store refuses to make the write depend on the object's version, so it cannot keep two writers apart; if "
      "there is only one, set VFARCH_S3_GUARD=look");
}

void Multipart::refuse_existing() const {
  throw Error(ErrorKind::refused, url_ + ": already exists; use -f to replace it");
}

void Multipart::fail(std::string_view cause) const {
  throw Error(ErrorKind::remote, fmt::format("{}: cannot upload: {}", url_, cause));
}

}  // namespace vfarch::remote::s3
