#pragma once

#include <curl/curl.h>

#include <exception>
#include <memory>

#include "remote/http/message.h"

namespace vfarch::remote {

/// One request as a handle of libcurl, and its reply as that comes in. For one thread at a time.
class Transfer {
 public:
  /// `request` must outlive it.
  explicit Transfer(const Request& request);
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;

  CURL* handle() const { return handle_.get(); }

  std::uint64_t bytes_received() const { return reply_.body.size(); }
  std::uint64_t bytes_sent() const { return body_sent_; }

  /// When it counts as stalled, unless it makes headway before.
  Clock::time_point deadline() const { return last_headway_ + request_.stall; }

  // What libcurl calls as the reply comes in. They return whether to go on.
  bool add_header(std::string_view line);
  bool add_body(std::string_view bytes);

  /// Ends it by libcurl's verdict, or before there is one. CURLE_OPERATION_TIMEDOUT stands for a stall, and
  /// CURLE_ABORTED_BY_CALLBACK for a cancellation. The handle is freed.
  void finish(CURLcode result);

  /// After finish(). Throws what the request's body threw.
  Reply take_reply();

 private:
  template <class Value>
  void set(CURLoption option, Value value) {
    curl_easy_setopt(handle(), option, value);
  }

  /// For libcurl's callbacks, through which no exception may pass. `step` returns whether to go on.
  template <class Step>
  bool guarded(const Step& step) noexcept;

  void set_trust();
  void set_body();
  void note_headway(std::size_t bytes);
  void note_refused_tunnel();
  void note_cookies();

  const Request& request_;
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> header_list_{nullptr, curl_slist_free_all};
  std::unique_ptr<CURL, void (*)(CURL*)> handle_{curl_easy_init(), curl_easy_cleanup};
  Reply reply_;
  std::exception_ptr exception_;
  std::uint64_t body_sent_ = 0;
  std::size_t header_size_ = 0;
  std::size_t headway_ = 0;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point last_headway_ = start_;
  bool is_cut_off_ = false;
};

}  // namespace vfarch::remote
