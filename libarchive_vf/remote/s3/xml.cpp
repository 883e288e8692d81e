#include "remote/s3/xml.h"

#include <expat.h>

#include <algorithm>
#include <memory>

#include "remote/http/text.h"

namespace vfarch::remote::s3 {
namespace {

constexpr std::size_t kMaxPathSize = 256;

struct Parse {
  XML_Parser parser;
  std::vector<std::pair<std::string, std::string>> elements;
  std::string path;
  std::string text;
};

/// No exception may pass through Expat. `step` returns whether to go on.
template <class Step>
void handle(void* pointer, const Step& step) noexcept {
  Parse& parse = *static_cast<Parse*>(pointer);
  try {
    if (step(parse)) return;
  } catch (const std::bad_alloc&) {
    // The document then counts as malformed.
  }
  XML_StopParser(parse.parser, XML_FALSE);
}

void start_element(void* pointer, const char* name, const char** /*attributes*/) {
  handle(pointer, [&](Parse& parse) {
    parse.path.append("/").append(name);
    parse.text.clear();
    return parse.path.size() <= kMaxPathSize;
  });
}

void end_element(void* pointer, const char* /*name*/) {
  handle(pointer, [](Parse& parse) {
    if (parse.path.empty()) return false;
    parse.elements.emplace_back(parse.path.substr(1), std::exchange(parse.text, {}));
    parse.path.resize(parse.path.rfind('/'));
    return true;
  });
}

void add_text(void* pointer, const char* text, int size) {
  handle(pointer, [&](Parse& parse) {
    parse.text.append(text, size);
    return true;
  });
}

void refuse_type(void* pointer, const char* /*name*/, const char* /*system*/, const char* /*id*/, int /*subset*/) {
  handle(pointer, [](Parse&) { return false; });
}

}  // namespace

Xml::Xml(std::string_view document) {
  document = trim(document);  // S3 sends spaces while it completes an upload.
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate(nullptr), XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Parse parse{parser.get()};
  XML_SetUserData(parser.get(), &parse);
  XML_SetElementHandler(parser.get(), start_element, end_element);
  XML_SetCharacterDataHandler(parser.get(), add_text);
  XML_SetStartDoctypeDeclHandler(parser.get(), refuse_type);
  if (XML_Parse(parser.get(), document.data(), static_cast<int>(document.size()), XML_TRUE) == XML_STATUS_OK) {
    elements_ = std::move(parse.elements);
  }
}

bool Xml::has(std::string_view path) const { return !texts(path).empty(); }

std::string Xml::text(std::string_view path) const {
  const std::vector<std::string> all = texts(path);
  return all.empty() ? "" : all[0];
}

std::vector<std::string> Xml::texts(std::string_view path) const {
  std::vector<std::string> all;
  for (const auto& [its_path, its_text] : elements_) {
    if (its_path == path) all.push_back(its_text);
  }
  return all;
}

std::string escape_xml(std::string_view text) {
  std::string escaped;
  for (const char byte : text) {
    escaped += byte == '&' ? "&amp;" : byte == '<' ? "&lt;" : byte == '>' ? "&gt;" : std::string(1, byte);
  }
  return escaped;
}

}  // namespace vfarch::remote::s3
