// Turns a Request into the options of a libcurl handle, and libcurl's callbacks into a Reply. It bounds what a server
// can make it hold, and keeps a deadline that moves on whenever bytes do, by which the transport finds stalls.

#include "remote/http/transfer.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include <fmt/format.h>

#include "remote/http/text.h"

namespace vfarch::remote {
namespace {

constexpr std::size_t kMaxHeaderSize = 256U << 10;

/// Of the body of a reply that is no success, only this much is kept.
constexpr std::size_t kMaxErrorSize = 64U << 10;

constexpr long kBufferSize = 256U << 10;

Failure failure_of(CURLcode result) {
  switch (result) {
    case CURLE_OK:
      return Failure::none;
    case CURLE_ABORTED_BY_CALLBACK:
      return Failure::cancelled;
    case CURLE_COULDNT_RESOLVE_HOST:
    case CURLE_COULDNT_RESOLVE_PROXY:
    case CURLE_COULDNT_CONNECT:
    case CURLE_SSL_CONNECT_ERROR:
      return Failure::unreachable;
    case CURLE_OPERATION_TIMEDOUT:
      return Failure::stalled;
    case CURLE_PARTIAL_FILE:
    case CURLE_GOT_NOTHING:
    case CURLE_SEND_ERROR:
    case CURLE_SEND_FAIL_REWIND:
    case CURLE_RECV_ERROR:
      return Failure::interrupted;
    case CURLE_PEER_FAILED_VERIFICATION:
      return Failure::certificate;
    default:
      return Failure::other;
  }
}

/// Not libcurl's longer message, which may quote a URL or a proxy's login.
std::string cause_of(CURLcode result, const Request& request, long system_error) {
  switch (result) {
    case CURLE_ABORTED_BY_CALLBACK:
      return "cancelled";
    case CURLE_OPERATION_TIMEDOUT:
      return "timed out";
    case CURLE_PARTIAL_FILE:
      return "the reply is too short";
    case CURLE_PEER_FAILED_VERIFICATION:
      return fmt::format("its issuer is unknown, it has expired, or it is not for {}", request.address.host);
    case CURLE_SSL_CACERT_BADFILE:
      return fmt::format("cannot read the certificates in {}",
                         request.ca_file.empty() ? "the system's file" : request.ca_file);
    case CURLE_COULDNT_CONNECT:
    case CURLE_RECV_ERROR:
    case CURLE_SEND_ERROR:
      if (system_error != 0) return std::generic_category().message(static_cast<int>(system_error));
      [[fallthrough]];
    default:
      return curl_easy_strerror(result);
  }
}

Transfer& transfer_of(void* pointer) { return *static_cast<Transfer*>(pointer); }

}  // namespace

template <class Step>
bool Transfer::guarded(const Step& step) noexcept {
  try {
    return step();
  } catch (...) {
    exception_ = std::current_exception();
    return false;
  }
}

Transfer::Transfer(const Request& request) : request_(request) {
  if (!handle_) throw std::bad_alloc();
  set(CURLOPT_URL, request.address.url().c_str());
  set(CURLOPT_PATH_AS_IS, 1L);
  set(CURLOPT_NOSIGNAL, 1L);
  set(CURLOPT_TCP_KEEPALIVE, 1L);
  // With HTTP/2, a connection that has died in silence would stay in use, and hold up every request.
  set(CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
  set(CURLOPT_FRESH_CONNECT, long{request.needs_new_connection});
  set(CURLOPT_BUFFERSIZE, kBufferSize);
  set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
  set(CURLOPT_USERAGENT, "vfarch/" VFARCH_VERSION);
  set(
      CURLOPT_SOCKOPTFUNCTION, +[](void*, curl_socket_t socket, curlsocktype) {
        ::fcntl(socket, F_SETFD, FD_CLOEXEC);
        // Or the kernel would take megabytes at once, and a slow link would seem to stall while it sends them.
        const int most_unsent = kBufferSize;
        ::setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most_unsent, sizeof most_unsent);
        return int{CURL_SOCKOPT_OK};
      });
  if (request.avoids_proxy) set(CURLOPT_PROXY, "");
  set(CURLOPT_COOKIEFILE, "");  // Turns cookies on, and reads no file.
  for (const std::string& cookie : request.cookies) set(CURLOPT_COOKIELIST, cookie.c_str());
  set_trust();
  set_body();

  Headers headers = request.headers;
  headers.try_emplace("expect");  // An empty one is left out, and so is the trip that it would cost.
  for (const auto& [name, value] : headers) {
    curl_slist* const longer = curl_slist_append(header_list_.get(), fmt::format("{}: {}", name, value).c_str());
    if (longer == nullptr) throw std::bad_alloc();
    if (!header_list_) header_list_.reset(longer);
  }
  set(CURLOPT_HTTPHEADER, header_list_.get());

  set(CURLOPT_HEADERDATA, this);
  set(
      CURLOPT_HEADERFUNCTION, +[](char* bytes, std::size_t, std::size_t size, void* self) {
        return transfer_of(self).guarded([&] { return transfer_of(self).add_header({bytes, size}); }) ? size : 0;
      });
  set(CURLOPT_WRITEDATA, this);
  set(
      CURLOPT_WRITEFUNCTION, +[](char* bytes, std::size_t, std::size_t size, void* self) {
        return transfer_of(self).guarded([&] { return transfer_of(self).add_body({bytes, size}); }) ? size : 0;
      });
}

void Transfer::set_trust() {
  if (!request_.address.login.empty()) {
    set(CURLOPT_USERPWD, percent_decode(request_.address.login).c_str());
  } else if (::access(request_.netrc_file.c_str(), R_OK) == 0 && !request_.address.is_signed()) {
    // S3 refuses a request that has both a signature and a login.
    set(CURLOPT_NETRC, long{CURL_NETRC_OPTIONAL});
    set(CURLOPT_NETRC_FILE, request_.netrc_file.c_str());
  }
  if (request_.address.scheme != "https") return;
  const char* bundle = request_.ca_file.empty() ? nullptr : request_.ca_file.c_str();
#if CURL_AT_LEAST_VERSION(7, 84, 0)
  if (bundle == nullptr) curl_easy_getinfo(handle(), CURLINFO_CAINFO, &bundle);
#endif
  if (bundle == nullptr) return;
  // With a directory as well, libcurl parses the file again for each connection, which takes 25 ms.
  set(CURLOPT_CAINFO, bundle);
  set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
}

void Transfer::set_body() {
  if (request_.method == "HEAD") return set(CURLOPT_NOBODY, 1L);
  set(CURLOPT_CUSTOMREQUEST, request_.method.c_str());
  if (request_.method != "PUT" && request_.method != "POST") return;
  set(CURLOPT_UPLOAD, 1L);
  set(CURLOPT_UPLOAD_BUFFERSIZE, kBufferSize);
  set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(request_.body_size));
  set(CURLOPT_READDATA, this);
  set(
      CURLOPT_READFUNCTION, +[](char* buffer, std::size_t, std::size_t room, void* pointer) {
        Transfer& self = transfer_of(pointer);
        const std::size_t size = std::min<std::uint64_t>(room, self.request_.body_size - self.body_sent_);
        const bool is_read = self.guarded([&] {
          if (size != 0) self.request_.body(self.body_sent_, {buffer, size});
          return true;
        });
        self.body_sent_ += size;
        self.note_headway(size);
        return is_read ? size : std::size_t{CURL_READFUNC_ABORT};
      });
}

void Transfer::note_headway(std::size_t bytes) {
  headway_ += bytes;
  if (headway_ < request_.least_headway) return;
  headway_ = 0;
  last_headway_ = Clock::now();
}

bool Transfer::add_header(std::string_view line) {
  header_size_ += line.size();
  is_cut_off_ = header_size_ > kMaxHeaderSize;
  if (line.starts_with("HTTP/")) {
    reply_.headers.clear();  // They were those of an interim reply.
    reply_.status = static_cast<int>(to_number(line.substr(line.find(' ') + 1, 3)).value_or(0));
  } else if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
    reply_.headers[lower_case(line.substr(0, colon))] = trim(line.substr(colon + 1));
  }
  return !is_cut_off_;
}

bool Transfer::add_body(std::string_view bytes) {
  note_headway(bytes.size());
  const std::size_t limit = reply_.status / 100 == 2 ? request_.reply_limit : kMaxErrorSize;
  if (reply_.body.empty() && reply_.status == 206) reply_.body.reserve(limit);
  is_cut_off_ = bytes.size() > limit - reply_.body.size();
  reply_.body += bytes.substr(0, limit - reply_.body.size());
  return !is_cut_off_;
}

void Transfer::note_refused_tunnel() {
  long status = 0;
  curl_easy_getinfo(handle(), CURLINFO_HTTP_CONNECTCODE, &status);
  if (status < 300) return;
  reply_.status = status == 407 ? 407 : 0;
  reply_.failure = status == 407 ? Failure::none : status >= 500 ? Failure::unreachable : Failure::other;
  reply_.cause = fmt::format("the proxy made no connection to {} (HTTP {})", request_.address.host, status);
}

void Transfer::note_cookies() {
  if (!reply_.headers.contains("set-cookie")) return;
  curl_slist* list = nullptr;
  curl_easy_getinfo(handle(), CURLINFO_COOKIELIST, &list);
  const std::unique_ptr<curl_slist, void (*)(curl_slist*)> owner(list, curl_slist_free_all);
  Cookies& cookies = reply_.cookies.emplace();
  for (; list != nullptr; list = list->next) cookies.emplace_back(list->data);
}

void Transfer::finish(CURLcode result) {
  guarded([&] {
    const std::optional<ContentRange> range = reply_.status == 206 ? reply_.content_range() : std::nullopt;
    // Without a Content-Length, libcurl takes a closed connection for the body's end.
    if (result == CURLE_OK && range && reply_.body.size() < range->size()) result = CURLE_PARTIAL_FILE;
    long system_error = 0;
    curl_easy_getinfo(handle(), CURLINFO_OS_ERRNO, &system_error);
    reply_.failure = !is_cut_off_ ? failure_of(result) : reply_.status >= 300 ? Failure::none : Failure::too_long;
    reply_.cause = cause_of(result, request_, system_error);
    reply_.busy_time = last_headway_ - start_;
    note_refused_tunnel();
    note_cookies();
    const char* redirect = nullptr;
    curl_easy_getinfo(handle(), CURLINFO_REDIRECT_URL, &redirect);
    reply_.redirect = redirect != nullptr ? redirect : reply_.header("location");
    return true;
  });
  handle_.reset();
}

Reply Transfer::take_reply() {
  if (exception_) std::rethrow_exception(exception_);
  return std::move(reply_);
}

}  // namespace vfarch::remote
