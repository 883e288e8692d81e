// Secrets as people keep them: in files that editors and shells have saved in their own ways, behind a command, or in
// their heads. All that is read goes straight into a Secret, past the buffers of stdio.

#include "keys/key_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>

#include <fmt/format.h>

#include "io/file.h"
#include "vfarch/error.h"

namespace vfarch::keys {
namespace {

constexpr std::size_t kMaxKeyFileSize = 32U << 10;
constexpr std::size_t kMaxPassphraseSize = 1024;
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

Secret first_line(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
  text = text.substr(0, text.find_first_of("\r\n"));
  return copy_secret(text);
}

/// The terminal, which does not show what is typed while this exists. Ctrl-C ends the line in place of the program, so
/// that the terminal is always put back.
class QuietTerminal {
 public:
  explicit QuietTerminal(const PassphraseRequest& request) : file_(::open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY)) {
    if (!file_ || ::tcgetattr(file_.get(), &before_) != 0) {
      throw Error(
          ErrorKind::invalid_argument,
          {.file = request.file,
           .cause = fmt::format("needs a passphrase, and there is no terminal to ask on; set {}", request.variable)});
    }
    termios quiet = before_;
    quiet.c_lflag = (quiet.c_lflag & ~tcflag_t{ECHO | ISIG}) | tcflag_t{ICANON};
    quiet.c_cc[VEOL] = before_.c_cc[VINTR];
    ::tcsetattr(file_.get(), TCSAFLUSH, &quiet);
  }

  QuietTerminal(const QuietTerminal&) = delete;
  QuietTerminal& operator=(const QuietTerminal&) = delete;
  ~QuietTerminal() { ::tcsetattr(file_.get(), TCSAFLUSH, &before_); }

  Secret ask(std::string_view prompt) const {
    io::write(file_.get(), prompt, "/dev/tty");
    Secret typed(kMaxPassphraseSize);
    typed.shrink(std::max<ssize_t>(::read(file_.get(), typed.bytes().data(), kMaxPassphraseSize), 0));
    io::write(file_.get(), "\n", "/dev/tty");
    if (!typed.view().ends_with('\n')) throw Error(ErrorKind::invalid_argument, "no passphrase was given");
    return first_line(typed.view());
  }

 private:
  io::Descriptor file_;
  termios before_{};
};

/// Windows PowerShell saves what it redirects as UTF-16. If `text` is ASCII in that form, this makes it plain.
void narrow_utf16(Secret& text) {
  const std::span<char> bytes = text.bytes();
  if (!text.view().starts_with("\xFF\xFE") || bytes.size() % 2 != 0) return;
  for (std::size_t i = 3; i < bytes.size(); i += 2) {
    if (bytes[i] != '\0') return;
  }
  for (std::size_t i = 2; i < bytes.size(); i += 2) bytes[i / 2 - 1] = bytes[i];
  text.shrink(bytes.size() / 2 - 1);
}

}  // namespace

Secret read_key_file(const std::string& path) {
  const io::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) io::fail(path, "open");
  Secret text(kMaxKeyFileSize + 1);
  text.shrink(io::read(file.get(), text.bytes(), path));
  if (text.view().size() > kMaxKeyFileSize)
    throw Error(ErrorKind::invalid_argument, {.file = path, .cause = "is too large to be a key"});
  narrow_utf16(text);
  return text;
}

std::vector<std::string_view> key_lines(std::string_view text) {
  constexpr std::string_view kSpaces = " \t";
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
    line.remove_prefix(std::min(line.find_first_not_of(kSpaces), line.size()));
    line = line.substr(0, line.find_last_not_of(kSpaces) + 1);
    if (!line.empty() && !line.starts_with('#') && !line.starts_with("untrusted comment:")) lines.push_back(line);
  }
  return lines;
}

void write_key_file(const std::string& path, std::string_view text, bool is_secret) {
  const io::Descriptor file(
      ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, is_secret ? S_IRUSR | S_IWUSR : DEFFILEMODE));
  if (!file) io::fail(path, "create");
  try {
    io::write(file.get(), text, path);
    io::sync(file.get(), path);
  } catch (const Error&) {
    ::unlink(path.c_str());
    throw;
  }
}

Secret passphrase_from_file(const std::string& path) { return first_line(read_key_file(path).view()); }

Secret passphrase_from_command(const std::string& command) {
  // Messages leave the command out, since it may hold the passphrase. Standard input may be what is being packed.
  constexpr std::string_view kName = "the passphrase's command";
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> pipe(::popen(("exec </dev/null\n" + command).c_str(), "re"),
                                                       ::pclose);
  if (!pipe) io::fail(kName, "run");
  Secret text(kMaxKeyFileSize);
  text.shrink(io::read(::fileno(pipe.get()), text.bytes(), kName));
  if (::pclose(pipe.release()) != 0)
    throw Error(ErrorKind::refused, ErrorFacts{.cause = fmt::format("{} has failed", kName), .number = ECHILD});
  return first_line(text.view());
}

bool has_terminal() { return static_cast<bool>(io::Descriptor(::open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY))); }

Secret ask_for_passphrase(const PassphraseRequest& request) {
  const QuietTerminal terminal(request);
  Secret passphrase = terminal.ask(request.is_new ? "New passphrase: " : "Passphrase: ");
  if (request.is_new && !passphrase.view().empty() && terminal.ask("The same again: ").view() != passphrase.view()) {
    throw Error(ErrorKind::invalid_argument, "the two passphrases differ");
  }
  return passphrase;
}

Secret read_passphrase(const PassphraseRequest& request) {
  const char* const path = std::getenv(request.variable);
  Secret passphrase = path != nullptr && *path != '\0' ? passphrase_from_file(path) : ask_for_passphrase(request);
  if (request.is_new && passphrase.view().empty()) throw Error(ErrorKind::invalid_argument, "the passphrase is empty");
  return passphrase;
}

}  // namespace vfarch::keys
