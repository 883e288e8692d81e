// An age file is a header of text, and then a payload that is encrypted under a random *file key*. The header has a
// *stanza* for each who may read it, which holds that key wrapped for them, and ends with a MAC under the same key.

#include "keys/age.h"

#include <algorithm>
#include <charconv>

#include <fmt/format.h>

#include "keys/bech32.h"
#include "keys/key_file.h"
#include "vfarch/error.h"

namespace vfarch::keys {
namespace {

constexpr std::string_view kRecipientPrefix = "age1";
constexpr std::string_view kIdentityPrefix = "AGE-SECRET-KEY-1";
constexpr std::string_view kAgeFirstLine = "age-encryption.org/v1";
constexpr std::string_view kX25519Label = "age-encryption.org/v1/X25519";
constexpr std::string_view kScryptLabel = "age-encryption.org/v1/scrypt";
constexpr std::string_view kZeroNonce{"\0\0\0\0\0\0\0\0\0\0\0\0", 12};
constexpr std::string_view kOnlyChunkNonce{"\0\0\0\0\0\0\0\0\0\0\0\1", 12};

constexpr std::size_t kFileKeySize = 16;
constexpr std::size_t kAgeSaltSize = 16;  ///< Of scrypt, and of the payload.
constexpr std::size_t kAgeTagSize = 16;
constexpr std::size_t kBodyColumns = 64;

/// scrypt takes 256 MiB and about a second, as with age. A file may ask for four times that.
constexpr unsigned kScryptLog = 18;
constexpr unsigned kMostScryptLog = 20;

[[noreturn]] void refuse_age_key(const std::string& file, std::string_view cause) {
  throw Error(ErrorKind::invalid_argument, {.file = file, .cause = std::string(cause)});
}

void require_age(bool condition) { format::require(condition, "a wrapped key is malformed or has been changed"); }

std::string unpadded_base64(std::string_view bytes) {
  const std::string text = to_base64(bytes);
  return text.substr(0, text.find('='));
}

std::string bytes_of_base64(std::string_view text, std::size_t size) {
  std::string bytes(size, '\0');
  require_age(text.size() == (size * 4 + 2) / 3 &&
              from_base64(std::string(text).append(base64_size(size) - text.size(), '='), bytes));
  return bytes;
}

struct Stanza {
  std::vector<std::string_view> words;  ///< Its type, and then its arguments.
  std::string body;                     ///< In base64.

  std::optional<Secret> unwrap(const Secret& key) const {
    Secret file_key(kFileKeySize);
    if (!Aead{key.view(), kZeroNonce}.open(bytes_of_base64(body, kFileKeySize + kAgeTagSize), file_key.bytes()))
      return std::nullopt;
    return file_key;
  }
};

Secret header_mac(const Secret& file_key, std::string_view header) {
  return hmac_sha256(hkdf_sha256(file_key.view(), "", "header").view(), header);
}

class AgeFile {
 public:
  explicit AgeFile(std::string_view file) : payload_(file) {
    require_age(take_line() == kAgeFirstLine);
    while (payload_.starts_with("-> ")) take_stanza();
    require_age(!stanzas_.empty() && payload_.starts_with("--- "));
    header_ = file.substr(0, file.size() - payload_.size() + 3);
    mac_ = bytes_of_base64(take_line().substr(4), kKeySize);
    require_age(payload_.size() >= kAgeSaltSize + kAgeTagSize);
    require_age(stanzas_.size() == 1 ||
                std::ranges::none_of(stanzas_, [](const Stanza& one) { return one.words[0] == "scrypt"; }));
  }

  const std::vector<Stanza>& stanzas() const { return stanzas_; }

  Secret open(const Secret& file_key) const {
    require_age(are_equal(header_mac(file_key, header_).view(), mac_));
    const Secret key = hkdf_sha256(file_key.view(), payload_.substr(0, kAgeSaltSize), "payload");
    Secret text(payload_.size() - kAgeSaltSize - kAgeTagSize);
    require_age(Aead{key.view(), kOnlyChunkNonce}.open(payload_.substr(kAgeSaltSize), text.bytes()));
    return text;
  }

 private:
  std::string_view take_line() {
    const std::size_t end = payload_.find('\n');
    require_age(end != std::string_view::npos);
    return std::exchange(payload_, payload_.substr(end + 1)).substr(0, end);
  }

  void take_stanza() {
    Stanza& stanza = stanzas_.emplace_back();
    for (std::string_view rest = take_line().substr(2); !rest.empty();
         rest.remove_prefix(1 + stanza.words.back().size())) {
      stanza.words.push_back(rest.substr(1, rest.find(' ', 1) - 1));
      require_age(!stanza.words.back().empty());
    }
    for (std::size_t width = kBodyColumns; width == kBodyColumns;) {
      const std::string_view line = take_line();
      width = line.size();
      require_age(width <= kBodyColumns);
      stanza.body += line;
    }
  }

  std::string_view payload_;  ///< All that has not been parsed.
  std::string_view header_;   ///< What the MAC covers.
  std::string mac_;
  std::vector<Stanza> stanzas_;
};

Secret x25519_wrapping_key(const Secret& shared, const std::string& share, const Recipient& recipient) {
  return hkdf_sha256(shared.view(), share + recipient.point, kX25519Label);
}

Secret scrypt_wrapping_key(const Secret& passphrase, const std::string& salt, unsigned log_n) {
  return scrypt_key(passphrase.view(), std::string(kScryptLabel) + salt, log_n);
}

std::string make_stanza(std::string_view words, const Secret& wrapping_key, const Secret& file_key) {
  std::string body(kFileKeySize + kAgeTagSize, '\0');
  Aead{wrapping_key.view(), kZeroNonce}.seal(file_key.view(), body);
  return fmt::format("-> {}\n{}\n", words, unpadded_base64(body));
}

std::string make_age_file(std::string_view stanzas, const Secret& file_key, std::string_view text) {
  const std::string header = fmt::format("{}\n{}---", kAgeFirstLine, stanzas);
  const std::string salt = random_bytes(kAgeSaltSize);
  std::string sealed(text.size() + kAgeTagSize, '\0');
  Aead{hkdf_sha256(file_key.view(), salt, "payload").view(), kOnlyChunkNonce}.seal(text, sealed);
  return fmt::format("{} {}\n{}{}", header, unpadded_base64(header_mac(file_key, header).view()), salt, sealed);
}

/// A key that is given in place of its file must not come back in the message that there is no such file.
Secret read_age_keys(const std::string& path) {
  if (path.find(kIdentityPrefix) != std::string::npos)
    refuse_age_key("", "a secret key was given in place of the name of a file");
  return read_key_file(path);
}

}  // namespace

Recipient Recipient::parse(std::string_view text, const std::string& file) {
  Recipient recipient{std::string(kKeySize, '\0')};
  if (from_bech32(kRecipientPrefix, text, recipient.point) && x25519(random_secret(kKeySize).view(), recipient.point))
    return recipient;
  // The text is not repeated, as it may be a secret.
  refuse_age_key(
      file, text.find(kIdentityPrefix) != std::string_view::npos
                ? "a secret key was given as a recipient; give its public key, which starts with age1"
            : text.starts_with("ssh-") ? "SSH keys cannot be recipients; 'vfarch key new' makes a key that can"
            : text.starts_with(kRecipientPrefix) ? "a recipient is mistyped, or is for a plugin of age"
                                                 : "a recipient is not a public key of age, which starts with age1");
}

std::vector<Recipient> Recipient::read(const std::string& path) {
  const Secret text = read_age_keys(path);
  std::vector<Recipient> recipients;
  for (const std::string_view line : key_lines(text.view())) recipients.push_back(parse(line, path));
  if (recipients.empty()) refuse_age_key(path, "holds no recipient");
  return recipients;
}

std::string Recipient::text() const {
  std::string out(bech32_size(kRecipientPrefix, kKeySize), '\0');
  to_bech32(kRecipientPrefix, point, out);
  return out;
}

std::vector<Identity> Identity::read(const std::string& path) {
  const Secret text = read_age_keys(path);
  std::vector<Identity> identities;
  for (const std::string_view line : key_lines(text.view())) {
    Secret scalar(kKeySize);
    if (!from_bech32(kIdentityPrefix, line, scalar.bytes())) {
      refuse_age_key(path, line == kAgeFirstLine || line.starts_with("-----BEGIN AGE")
                               ? "is itself encrypted; give it as <(age -d FILE)"
                           : line.starts_with(kIdentityPrefix) ? "has a secret key that is mistyped or cut short"
                           : line.starts_with(kRecipientPrefix)
                               ? "has a public key; an identity is the secret one"
                               : "has a line that is no secret key of age-keygen or of 'vfarch key new'");
    }
    identities.emplace_back(std::move(scalar));
  }
  if (identities.empty()) refuse_age_key(path, "holds no key");
  return identities;
}

void Identity::write(const std::string& path) const {
  const std::string comment = fmt::format("# public key: {}\n", recipient.text());
  const std::size_t size = bech32_size(kIdentityPrefix, kKeySize);
  const Secret text(comment.size() + size + 1);
  std::ranges::copy(comment, text.bytes().begin());
  to_bech32(kIdentityPrefix, secret.view(), text.bytes().subspan(comment.size(), size));
  text.bytes().back() = '\n';
  write_key_file(path, text.view(), true);
}

std::string age_encrypt(std::string_view text, std::span<const Recipient> recipients) {
  const Secret file_key = random_secret(kFileKeySize);
  std::string stanzas;
  for (const Recipient& recipient : recipients) {
    const Secret ephemeral = random_secret(kKeySize);
    const std::string share = x25519_public(ephemeral.view());
    const std::optional<Secret> shared = x25519(ephemeral.view(), recipient.point);
    if (!shared) format::damaged("it lists a recipient that is no key");
    stanzas +=
        make_stanza("X25519 " + unpadded_base64(share), x25519_wrapping_key(*shared, share, recipient), file_key);
  }
  return make_age_file(stanzas, file_key, text);
}

std::string age_encrypt(std::string_view text, const Secret& passphrase) {
  const Secret file_key = random_secret(kFileKeySize);
  const std::string salt = random_bytes(kAgeSaltSize);
  const std::string words = fmt::format("scrypt {} {}", unpadded_base64(salt), kScryptLog);
  return make_age_file(make_stanza(words, scrypt_wrapping_key(passphrase, salt, kScryptLog), file_key), file_key, text);
}

std::optional<Secret> age_decrypt(std::string_view file, const Identity& identity) {
  const AgeFile parsed(file);
  for (const Stanza& stanza : parsed.stanzas()) {
    if (stanza.words[0] != "X25519") continue;
    require_age(stanza.words.size() == 2);
    const std::string share = bytes_of_base64(stanza.words[1], kKeySize);
    const std::optional<Secret> shared = x25519(identity.secret.view(), share);
    require_age(shared.has_value());
    if (const auto file_key = stanza.unwrap(x25519_wrapping_key(shared.value(), share, identity.recipient)))
      return parsed.open(*file_key);
  }
  return std::nullopt;
}

std::optional<Secret> age_decrypt(std::string_view file, const Secret& passphrase) {
  const AgeFile parsed(file);
  const Stanza& stanza = parsed.stanzas()[0];
  if (stanza.words[0] != "scrypt") return std::nullopt;
  require_age(stanza.words.size() == 3);
  const std::string_view work = stanza.words[2];
  unsigned log_n = 0;
  std::from_chars(work.data(), work.data() + work.size(), log_n);
  require_age(log_n != 0 && log_n <= kMostScryptLog && work == std::to_string(log_n));
  const auto file_key =
      stanza.unwrap(scrypt_wrapping_key(passphrase, bytes_of_base64(stanza.words[1], kAgeSaltSize), log_n));
  if (!file_key) return std::nullopt;
  return parsed.open(*file_key);
}

}  // namespace vfarch::keys
