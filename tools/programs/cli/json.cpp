#include "cli/json.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "cli/output.h"
#include "vfarch/tooling/utf8.h"

namespace vfarch::cli {
namespace {

/// A multiple of the three bytes that base64 takes at a time.
constexpr std::size_t kTextPart = 48U << 10;

/// Takes about `most` bytes from the front.
std::string escape_some(std::string_view& bytes, std::size_t most) {
  std::string json;
  while (!bytes.empty() && json.size() < most) {
    const std::size_t length = utf8_length(bytes);
    const auto lead = static_cast<unsigned char>(bytes[0]);
    if (length == 0) {
      json += "\\ufffd";
    } else if (lead == '"' || lead == '\\') {
      json += {'\\', bytes[0]};
    } else if (lead == '\n' || lead == '\t') {
      json += lead == '\n' ? "\\n" : "\\t";
    } else if (lead < 0x20 || lead == 0x7F || (lead == 0xC2 && static_cast<unsigned char>(bytes[1]) < 0xA0)) {
      json += fmt::format("\\u{:04x}", static_cast<unsigned char>(bytes[length - 1]));
    } else {
      json += bytes.substr(0, length);
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return json;
}

std::string quote(std::string_view bytes) { return '"' + escape_some(bytes, SIZE_MAX) + '"'; }

std::string base64(std::string_view bytes) {
  constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t start = 0; start < bytes.size(); start += 3) {
    const std::string_view part = bytes.substr(start, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < part.size(); ++i) bits |= static_cast<unsigned char>(part[i]) << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) text += i <= part.size() ? kAlphabet[(bits >> (18 - 6 * i)) & 63] : '=';
  }
  return text;
}

template <class Value, class Encode>
std::string array(const std::vector<Value>& values, const Encode& encode) {
  std::string json;
  for (const Value& value : values) json += (json.empty() ? "" : ", ") + encode(value);
  return "[" + json + "]";
}

}  // namespace

JsonObject& JsonObject::member(std::string_view key, std::string_view json) {
  if (!members_.empty()) members_ += ", ";
  members_.append(quote(key)).append(": ").append(json);
  return *this;
}

JsonObject& JsonObject::text(std::string_view key, std::string_view bytes) {
  if (!members_.empty()) members_ += ", ";
  write_json_text(key, bytes, [this](std::string_view part) { members_ += part; });
  return *this;
}

void write_json_text(std::string_view key, std::string_view bytes, const std::function<void(std::string_view)>& write) {
  write(quote(key));
  write(": \"");
  for (std::string_view rest = bytes; !rest.empty();) write(escape_some(rest, kTextPart));
  if (!is_utf8(bytes)) {
    write(fmt::format("\", {}: \"", quote(fmt::format("{}_base64", key))));
    for (std::size_t at = 0; at < bytes.size(); at += kTextPart) write(base64(bytes.substr(at, kTextPart)));
  }
  write("\"");
}

JsonObject& JsonObject::texts(std::string_view key, const std::vector<std::string_view>& words) {
  return member(key, array(words, quote));
}

JsonObject& JsonObject::number(std::string_view key, double value) {
  return std::isfinite(value) ? member(key, fmt::format("{}", value)) : null(key);
}

JsonObject& JsonObject::objects(std::string_view key, const std::vector<JsonObject>& values) {
  return member(key, array(values, [](const JsonObject& value) { return value.str(); }));
}

void JsonArrayPrinter::add(const JsonObject& element) {
  write_output(std::exchange(started_, true) ? ",\n" : "[\n");
  write_output(element.str());
}

void JsonArrayPrinter::finish() const { write_output(started_ ? "\n]\n" : "[]\n"); }

}  // namespace vfarch::cli
