#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace vfarch::remote::s3 {

/// The texts in one of S3's replies, by the paths of their elements, such as "Error/Code".
class Xml {
 public:
  /// A document that is malformed, nested deeply or declares a type has no elements.
  explicit Xml(std::string_view document);

  bool has(std::string_view path) const;

  /// Of the first such element, or "".
  std::string text(std::string_view path) const;
  std::vector<std::string> texts(std::string_view path) const;

 private:
  std::vector<std::pair<std::string, std::string>> elements_;
};

/// For the text of an element.
std::string escape_xml(std::string_view text);

}  // namespace vfarch::remote::s3
