#pragma once

#include <concepts>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace vfarch::cli {

/// Builds one JSON object, on one line.
class JsonObject {
 public:
  /// Bytes that are not UTF-8 become U+FFFD, and then a second member, KEY_base64, holds the exact bytes.
  JsonObject& text(std::string_view key, std::string_view bytes);
  JsonObject& texts(std::string_view key, const std::vector<std::string_view>& words);

  JsonObject& number(std::string_view key, std::integral auto value) { return member(key, std::to_string(value)); }
  /// Infinity and NaN become null.
  JsonObject& number(std::string_view key, double value);

  JsonObject& boolean(std::string_view key, bool value) { return member(key, value ? "true" : "false"); }
  JsonObject& null(std::string_view key) { return member(key, "null"); }
  JsonObject& object(std::string_view key, const JsonObject& value) { return member(key, value.str()); }
  JsonObject& objects(std::string_view key, const std::vector<JsonObject>& values);

  std::string str() const { return "{" + members_ + "}"; }

 private:
  JsonObject& member(std::string_view key, std::string_view json);

  std::string members_;
};

/// The members that JsonObject::text() makes, in small parts, so that a huge text is never copied whole.
void write_json_text(std::string_view key, std::string_view bytes, const std::function<void(std::string_view)>& write);

/// Prints an array to standard output as it grows, an object a line.
class JsonArrayPrinter {
 public:
  void add(const JsonObject& element);
  void finish() const;

 private:
  bool started_ = false;
};

}  // namespace vfarch::cli
